//! DreamBerd, compiled to the shared VM.
