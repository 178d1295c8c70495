//! Where `when` meets the rest of the language. Its own workings are in [`crate::when`].

mod copies;
mod forms;
mod watching;
