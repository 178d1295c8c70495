//! The JavaScript library that the languages share.
