//! Words for mistakes, most of which come from writing more of JavaScript than Dirlang has.

use super::mistake::Mistake;
use super::token::Token;
use crate::stray::stray_character;
use crate::{Diagnostic, Span, Stuck, listed, quoted};

/// What came before a token.
#[derive(Debug, Clone, Copy, Default)]
pub struct Trail {
    pub previous: Span,
    /// The innermost that is still open.
    pub bracket: Option<Span>,
}

/// The mistake, if `rest` starts with an operator that only JavaScript has.
pub fn foreign_operator(rest: &str, start: usize) -> Option<Box<Mistake>> {
    let (length, help) = match *rest.as_bytes() {
        [b'+', b'+', ..] => (2, "write it out, as in `n = n + 1`".to_owned()),
        [b'-', b'-', ..] => (2, "write it out, as in `n = n - 1`".to_owned()),
        [sign @ (b'+' | b'-' | b'*' | b'/' | b'%'), b'=', ..] => {
            (2, format!("write it out, as in `n = n {} 2`", char::from(sign)))
        }
        [b'&', b'&', ..] | [b'|', b'|', ..] => return None,
        [b'&' | b'|', ..] => (1, "`&&` is and, and `||` is or".to_owned()),
        [b'^', ..] => (1, "a power is `2 ** 3`".to_owned()),
        [b'?', ..] => (1, "choose with `if` and `else`, or with `&&` and `||`".to_owned()),
        [b'.', b'.', b'.', ..] => {
            (3, "use an array's `concat`, or a function's `apply`".to_owned())
        }
        _ => return None,
    };
    let message = format!("Dirlang has no `{}`", &rest[..length]);
    Some(Mistake::new(Span::new(start, start + length), message, help))
}

pub fn unknown_character(rest: &str, start: usize) -> Box<Mistake> {
    let character = rest.chars().next().unwrap_or(' ');
    let mut diagnostic = stray_character(character);
    if matches!(character, '⁄' | '∕' | '／') {
        diagnostic = diagnostic.help("divide with `÷` or `%2F`");
    }
    Box::new(Mistake { span: Span::new(start, start + character.len_utf8()), diagnostic })
}

pub fn stuck(text: &str, stuck: &Stuck<Token>, trail: &Trail) -> Box<Mistake> {
    let slice = |span: Span| &text[span.start as usize..span.end as usize];
    let closer = [")", "]", "}"].into_iter().find(|closer| stuck.expects(closer));
    let closer = closer.or(stuck.expects("template end").then_some("}"));
    if let (None, Some(bracket), Some(closer)) = (&stuck.found, trail.bracket, closer) {
        let message = format!("this `{}` needs a `{closer}`", slice(bracket));
        return Mistake::new(bracket, message, format!("add `{closer}` where it should end"));
    }
    let (found, previous) = (slice(stuck.span), slice(trail.previous));
    let shown = if found.is_empty() { "the end of the line".to_owned() } else { quoted(found) };
    let message = match wanted(stuck, closer) {
        Some(wanted) => format!("expected {wanted}, found {shown}"),
        None => format!("did not expect {shown} here"),
    };
    let help = help(stuck, previous, found).map(str::to_owned);
    let diagnostic = Diagnostic { help, ..Diagnostic::error(message) };
    Box::new(Mistake { span: stuck.span, diagnostic })
}

/// An operator can nearly always come next, and is nearly never what was meant.
fn wanted(stuck: &Stuck<Token>, closer: Option<&str>) -> Option<String> {
    let phrases = [("while", "a statement"), ("[", "a value"), ("number", "a key")];
    if stuck.expects("number") {
        let (_, phrase) = phrases.into_iter().find(|(terminal, _)| stuck.expects(terminal))?;
        return Some(phrase.to_owned());
    }
    if stuck.expects(";") {
        return None;
    }
    let signs = [",", ":", "("].into_iter().filter(|sign| stuck.expects(sign));
    let signs = signs.filter(|sign| *sign != "(" || !stuck.expects("."));
    let mut choices: Vec<String> = signs.chain(closer).map(quoted).collect();
    choices.extend(stuck.expects("name").then(|| "a name".to_owned()));
    choices.extend(stuck.expects("body").then(|| "`{`".to_owned()));
    (!choices.is_empty()).then(|| listed(&choices, "or"))
}

fn help(stuck: &Stuck<Token>, previous: &str, found: &str) -> Option<&'static str> {
    Some(match (previous, found) {
        ("let" | "const" | "var", _) => "nothing is declared: assign it, as in `n = 1`",
        ("typeof", _) => "write `type(x)`",
        ("delete", _) => "write `delete(x, key)`",
        ("new" | "class", _) => "Dirlang has no classes: write an object, as in `{size: 2}`",
        ("print", _) => "a call needs parentheses, as in `print(\"hello\")`",
        ("if" | "while", _) => "a condition needs parentheses, as in `while (n < 3)`",
        ("def" | "fn" | "func", _) => "write it like `function f(a, b)`",
        ("for", _) | (_, "of") => {
            "Dirlang has no `for`: loop with `while (…)` or `list.forEach(…)`"
        }
        (_, "in") => "write `has(key, x)`, or loop with `while (…)`",
        (_, "and" | "or") => "`&&` is and, and `||` is or",
        (_, "=") if stuck.expects("==") => {
            "to compare, write `==`; an assignment is a line of its own"
        }
        (_, "**") if stuck.expects("*") => "say which comes first: `(-2) ** 2` or `-(2 ** 2)`",
        _ if stuck.expects("body") && stuck.expects(";") => {
            "a header ends here: its body goes in folders inside it, or in braces"
        }
        _ => return None,
    })
}
