//! What to tell someone whose line of Strex does not parse.

use super::token::{MAX_DIGITS, Token};
use crate::{Diagnostic, Source, Span, Stuck, stray};

const IF_SHAPE: &str = "an if tests the last value: `> 5 ? + 1 : - 1`";

pub fn stuck(source: &Source, stuck: &Stuck<Token>) -> Diagnostic {
    let before = &source.text()[..stuck.span.start as usize];
    let before = before.rsplit('\n').next().unwrap_or_default().trim();
    let wanted = match stuck.expects("number") {
        true if stuck.expects("=") && stuck.expects("*") => "a number, an operator or a comparison",
        true => "a number or `(`",
        false if stuck.expects("=") => "a comparison",
        false if stuck.expects(")") => "an operator or `)`",
        false if stuck.expects("?") => "an operator or `?`",
        false => "an operator or the end of the line",
    };
    let found = match stuck.found {
        Some(_) => crate::quoted(source.slice(stuck.span)),
        None => "the end of the line".to_owned(),
    };
    source
        .error(stuck.span, format!("expected {wanted}, found {found}"))
        .help(advice(stuck, before.chars().next_back()))
}

fn advice(stuck: &Stuck<Token>, previous: Option<char>) -> &'static str {
    use Token::*;
    match (previous, stuck.found) {
        (Some('<' | '>'), Some(Equal)) => "join two comparisons instead: `< 5 | = 5`",
        (Some('='), Some(Equal)) => "one `=` compares",
        (Some('&' | '|'), Some(And | Or)) => "\"and\" is one `&`, and \"or\" is one `|`",
        _ if stuck.expects("=") && !stuck.expects("number") => {
            "each test starts with `=`, `<` or `>`: `> 1 & < 5`"
        }
        (Some('/'), Some(Star)) => "a comment starts with `//`",
        (Some('*'), Some(Star)) => "Strex has no powers: multiply instead",
        (Some('+' | '-' | '*' | '/' | '('), Some(Minus)) => {
            "a sign touches its digits, and stands apart from a `-` before it: `2 - -3`"
        }
        (Some('?'), None | Some(Colon)) => "after `?`, say what to do if the test holds",
        (Some(':'), None) => "after `:`, say what to do otherwise, or leave the `:` out",
        (_, Some(Equal | Less | Greater | Question | Colon | And | Or)) => IF_SHAPE,
        _ if stuck.expects("number") => "put a number here, or remove what stands before it",
        (_, Some(Number | Open)) => "put an operator before it; a number has no spaces in it",
        _ if stuck.expects(")") => "close the parenthesis on the same line",
        (_, Some(Close)) => "no `(` is open here",
        _ => IF_SHAPE,
    }
}

pub fn unknown_character(source: &Source, offset: usize) -> Diagnostic {
    let (before, rest) = source.text().split_at(offset);
    let follows_digit = before.ends_with(|last: char| last.is_ascii_digit());
    let help = match rest.chars().next() {
        Some('.') => "a number has one point at most, with digits on both sides: `0.5`, `5.0`",
        Some(',' | '_') => "write a fraction with a point, and thousands with no mark: `1234.5`",
        Some('e' | 'E') if follows_digit => "Strex has no exponents: write all the digits",
        Some('#' | ';') => "each expression has a line of its own, and a comment starts with `//`",
        Some('!') => "for \"not equal\", join two comparisons: `< 5 | > 5`",
        Some(letter) if letter.is_alphabetic() => {
            "Strex has no names or functions; a comment starts with `//`"
        }
        _ => "Strex has numbers, parentheses and `+ - * / = < > & | ? :`",
    };
    let error = stray(source, offset);
    if error.help.is_some() { error } else { error.help(help) }
}

pub fn too_many_digits(source: &Source, span: Span) -> Diagnostic {
    source
        .error(span, format!("this number is past the limit of {MAX_DIGITS} significant digits"))
        .help("shorten it; an operation keeps only 20 digits")
}
