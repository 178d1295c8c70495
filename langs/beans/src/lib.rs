//! BEANS: a language for coffee machines.
