//! What to tell someone whose BEANS does not parse.

use super::ast::{Operand, Operator};
use super::lexer::{KEYWORDS, MAX_NAME_LENGTH, Token, tokens};
use super::nesting::Unpaired;
use crate::{Diagnostic, Source, Span, Stuck, closest, quoted, stray};

const STATEMENTS: &str = "a statement is `name = value`, or starts with IF, CALL, GOTO or `:`";

pub fn stuck(source: &Source, start: u32, stuck: &Stuck<Token>) -> Diagnostic {
    let found = source.slice(stuck.span);
    if stuck.found == Some(Token::Invalid) {
        return invalid(source, stuck.span);
    }
    if stuck.expects("=")
        && let Some((_, Token::Name, length)) = tokens(&source.text()[start as usize..]).next()
    {
        return lone_word(source, Span { start, end: start + length as u32 }, stuck.found);
    }
    let error = if stuck.expects("GOTO") {
        source.error(stuck.span, format!("a statement cannot start with {}", quoted(found)))
    } else {
        stuck.diagnostic(source, |terminal| match terminal {
            "name" => Some("a name"),
            "number" => Some("a number"),
            "-" if stuck.expects("number") => Some("a number"),
            "<" | ">" | "<=" | ">=" | "==" | "+" | "-" | "*" | "/" => Some("an operator"),
            _ => None,
        })
    };
    // What is missing belongs at the end of the unfinished line, not at the start of the next.
    let unfinished = source.text()[..stuck.span.start as usize].trim_end().len();
    let error = if start < stuck.span.start
        && source.line_of(unfinished as u32) < source.line_of(stuck.span.start)
    {
        error.at(source.place(Span::new(unfinished, unfinished)))
    } else {
        error
    };
    error.help(foreign_word(found).unwrap_or_else(|| advice(stuck, found).to_owned()))
}

fn advice(stuck: &Stuck<Token>, found: &str) -> &'static str {
    match stuck.found {
        Some(Token::Assign) if stuck.expects("==") && !stuck.expects("GOTO") => {
            "`==` compares; `=` only assigns"
        }
        Some(Token::Comma) => "a fraction has a point (`1.5`), and each DEF declares one name",
        Some(Token::With) if stuck.expects("GOTO") => {
            "`WITH` follows a call: `CALL wait ( 5 ) WITH`"
        }
        Some(Token::Close) if stuck.expects("GOTO") => "no `(` is open here",
        Some(Token::Assign) if stuck.expects("GOTO") => {
            "`=` needs a name before it; a declaration takes no value, so assign it below"
        }
        Some(Token::Number) if stuck.expects("WITH") => {
            "arguments go in parentheses: `CALL wait ( 5 )`"
        }
        _ if stuck.expects("GOTO") => STATEMENTS,
        _ if stuck.expects("THEN") => "an IF reads `IF a < b THEN ... FI`",
        _ if stuck.expects("number") => "a value is a name, a number, or `( a + b )`",
        _ if stuck.expects(",") => "separate arguments with `,` and close them with `)`",
        _ if stuck.expects(")") => "close the parenthesis",
        _ if KEYWORDS.contains(&found) => "a keyword can name a label, but nothing else",
        _ => "a name is a letter, then letters, digits and `_`",
    }
}

/// A name at the start of a statement, with no `=` after it.
fn lone_word(source: &Source, span: Span, next: Option<Token>) -> Diagnostic {
    let word = source.slice(span);
    if word.len() > MAX_NAME_LENGTH {
        return long_name(source, span);
    }
    let help = foreign_word(word).unwrap_or_else(|| match (next, closest(word, KEYWORDS)) {
        (Some(Token::Equal), _) => "`=` assigns; `==` only compares".to_owned(),
        (Some(Token::Plus | Token::Minus | Token::Star | Token::Slash), _) => {
            format!("to change it, write `{word} = ( {word} + 1 )`")
        }
        (_, Some(keyword)) => format!("did you mean `{keyword}`?"),
        (Some(Token::Colon), _) => format!("a label has its colon first: `: {word}`"),
        _ => format!("to assign, write `{word} = value`; to call, write `CALL {word}`"),
    });
    source.error(span, format!("{} is not a statement", quoted(word))).help(help)
}

/// Words that other languages have taught.
fn foreign_word(word: &str) -> Option<String> {
    let upper = word.get(..word.len().min(MAX_NAME_LENGTH))?.to_ascii_uppercase();
    let help = match upper.as_str() {
        keyword if KEYWORDS.contains(&keyword) && keyword != word => {
            return Some(format!("keywords are in capitals: `{keyword}`"));
        }
        "ELSE" | "ELIF" | "ELSEIF" => "BEANS has no ELSE: write a second IF, or use GOTO",
        "ENDIF" => "an IF ends with `FI`",
        "WHILE" | "FOR" | "LOOP" => "a loop is a label and a GOTO, or `CALL ... WITH ... END`",
        "AND" | "OR" => {
            "multiply comparisons for \"and\", and add them for \"or\": `(a<b) * (b<c)`"
        }
        "PRINT" => "write `CALL print ( value )`",
        "LET" | "DIM" => "declare with `DEF name` at the top, then assign with `name = value`",
        "REM" => "a comment is `/* ... */`",
        _ => return None,
    };
    Some(help.to_owned())
}

fn invalid(source: &Source, span: Span) -> Diagnostic {
    let text = source.slice(span);
    let (message, help) = match text.as_bytes() {
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => (
            format!("{} is neither a number nor a name", quoted(text)),
            "a number is like `9` or `0.5`, with no unit or exponent; a name starts with a letter",
        ),
        [b'#', ..] | [b'/', b'/', ..] => {
            ("this is not how a BEANS comment starts".to_owned(), "write `/* ... */`")
        }
        b":" => ("a label's colon goes before its name".to_owned(), "write `: name`"),
        _ if KEYWORDS.contains(&text) => {
            (format!("`{text}` is a keyword"), "a keyword can name a label, but nothing else")
        }
        b"*/" => ("`*/` closes no comment".to_owned(), "comments do not nest"),
        b"!=" | b"<>" => (format!("BEANS has no `{text}`"), "write `( a == b ) == 0`"),
        _ => {
            let error = stray(source, span.start as usize);
            let help = match text.chars().next() {
                Some('"' | '\'' | '‘' | '’' | '“' | '”') => {
                    "BEANS has no text, only numbers"
                }
                _ if error.help.is_some() => return error,
                Some(';') => "nothing ends a statement: remove the `;`",
                Some(letter) if letter.is_alphabetic() || letter == '_' => {
                    "a name is a letter from A to Z, then such letters, digits and `_`"
                }
                _ => "the operators are `+ - * / < > <= >= ==`",
            };
            return error.help(help);
        }
    };
    source.error(span, message).help(help)
}

/// Operators that lack parentheses. `assigned` is the name before `=`, if this is a value for one.
pub fn chain(
    source: &Source,
    assigned: Option<Span>,
    first: &Operand,
    rest: &[(Operator, Operand)],
) -> Diagnostic {
    const LONGEST_SHOWN: usize = 200;
    let span = rest.last().map_or(first.span, |(_, last)| first.span.to(last.span));
    let error = source.error(span, "each operator needs parentheses of its own");
    if source.slice(span).len() > LONGEST_SHOWN {
        return error.help("write `a + b + c` as `( ( a + b ) + c )`");
    }
    let grouped = parenthesised(source, first, rest);
    error.help(match assigned {
        Some(name) => format!("write `{} = {grouped}`", source.slice(name)),
        None => format!("write `{}`", &grouped[2..grouped.len() - 2]),
    })
}

/// Groups by the precedence that everyone knows from school.
fn parenthesised(source: &Source, first: &Operand, rest: &[(Operator, Operand)]) -> String {
    let looseness = |operator| match operator {
        Operator::Multiply | Operator::Divide => 0,
        Operator::Add | Operator::Subtract => 1,
        _ => 2,
    };
    let loosest = rest.iter().enumerate().max_by_key(|(_, (operator, _))| looseness(*operator));
    let Some((at, (operator, operand))) = loosest else {
        return source.slice(first.span).replace('\n', " ");
    };
    let left = parenthesised(source, first, &rest[..at]);
    let right = parenthesised(source, operand, &rest[at + 1..]);
    format!("( {left} {} {right} )", operator.symbol())
}

pub fn negative(source: &Source, span: Span) -> Diagnostic {
    let operand = source.slice(span).rsplit(['-', ' ', '\t', '\n', '/']).next().unwrap_or_default();
    source
        .error(span, "BEANS has no minus sign, only subtraction")
        .help(format!("write {}", quoted(&format!("( 0 - {operand} )"))))
}

pub fn unpaired(source: &Source, unpaired: Unpaired) -> Diagnostic {
    let (span, message, help) = match unpaired {
        Unpaired::Comment(span) => (span, "this comment is never closed", "end it with `*/`"),
        Unpaired::Opener(span) if source.slice(span) == "IF" => {
            (span, "this `IF` is never closed", "put `FI` after its last statement")
        }
        Unpaired::Opener(span) => {
            (span, "this `WITH` is never closed", "put `END` after its last statement")
        }
        Unpaired::Closer(span) if source.slice(span) == "FI" => {
            (span, "`FI` has no `IF` to close", "`FI` closes an `IF`, and `END` closes a `WITH`")
        }
        Unpaired::Closer(span) => {
            (span, "`END` has no `WITH` to close", "`END` closes a `WITH`, and `FI` closes an `IF`")
        }
    };
    source.error(span, message).help(help)
}

pub fn late_declaration(source: &Source, name: Span) -> Diagnostic {
    source
        .error(name, format!("{} is declared after the code has begun", quoted(source.slice(name))))
        .help("move it to the top of the file, where all DEF and EXTERN lines go")
}

pub fn inner_label(source: &Source, name: Span) -> Diagnostic {
    source
        .error(name, "a label cannot stand inside a block")
        .help("move it outside every IF and WITH; a GOTO can leave a block, but not enter one")
}

pub fn outer_return(source: &Source, keyword: Span) -> Diagnostic {
    source
        .error(keyword, "`RETURN` must stand inside an IF or a WITH")
        .help("to stop here, GOTO a label at the end of the file")
}

pub fn long_name(source: &Source, name: Span) -> Diagnostic {
    let length = name.end - name.start;
    source
        .error(name, format!("this name has {length} characters; the limit is {MAX_NAME_LENGTH}"))
        .help("choose a shorter name")
}
