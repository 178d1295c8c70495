//! What each folder of a program is meant to hold.

use crate::{Folder, STATEMENT_KEYWORDS, line, name};

pub const EXPRESSION_KEYWORDS: [&str; 8] =
    ["num", "str", "bool", "arr", "obj", "fn", "call", "var"];

/// What belongs in a folder.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Content {
    Statement,
    Statements,
    Expression,
    Expressions,
    Name,
    Names,
    Number,
    Text,
}

impl Content {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Statement | Self::Statements => "a statement",
            Self::Expression | Self::Expressions => "an expression",
            Self::Name | Self::Names => "a name",
            Self::Number => "a number",
            Self::Text => "a text",
        }
    }

    pub fn keywords(self) -> &'static [&'static str] {
        match self {
            Self::Statement | Self::Statements => &STATEMENT_KEYWORDS,
            Self::Expression | Self::Expressions => &EXPRESSION_KEYWORDS,
            _ => &[],
        }
    }

    /// Whether its folder's name is a value, and so may start with a dot.
    pub fn is_raw(self) -> bool {
        matches!(self, Self::Name | Self::Number | Self::Text)
    }

    /// What to do in a folder that should hold this.
    pub fn advice(self) -> String {
        let keywords = self.keywords().join(" ");
        match self {
            Self::Statement | Self::Expression => format!("make one of these in it: {keywords}"),
            Self::Statements | Self::Expressions => {
                format!("make `1`, `2`, ... in it, each holding one of these: {keywords}")
            }
            Self::Name => "make a folder in it named after the variable".to_owned(),
            Self::Names => "make `1`, `2`, ... in it, each holding a name".to_owned(),
            Self::Number => "make a folder in it named like `42`, `-0.5` or `1e+6`".to_owned(),
            Self::Text => "make a folder in it whose name is the text".to_owned(),
        }
    }
}

/// A folder that a keyword's folder holds, such as the `condition` of an `if`.
#[derive(Debug, Clone, Copy)]
pub struct Subfolder {
    pub name: &'static str,
    pub content: Content,
    pub is_required: bool,
}

const fn required(name: &'static str, content: Content) -> Subfolder {
    Subfolder { name, content, is_required: true }
}

const fn optional(name: &'static str, content: Content) -> Subfolder {
    Subfolder { name, content, is_required: false }
}

const CONDITION: Subfolder = required("condition", Content::Expression);
const COMMANDS: Subfolder = required("commands", Content::Statements);

pub const VAR: [Subfolder; 2] =
    [required("name", Content::Name), required("value", Content::Expression)];
pub const IF: [Subfolder; 3] = [CONDITION, COMMANDS, optional("else", Content::Statements)];
pub const WHILE: [Subfolder; 2] = [CONDITION, COMMANDS];
pub const FN: [Subfolder; 2] = [optional("args", Content::Names), COMMANDS];
pub const CALL: [Subfolder; 2] =
    [required("fn", Content::Expression), optional("args", Content::Expressions)];

#[derive(Debug, Clone, Copy)]
pub enum Role {
    Holds(Content),
    Parts(&'static [Subfolder]),
    Keys,
    /// Nothing should be moved into it.
    Leaf,
}

impl Role {
    pub const PROGRAM: Self = Self::Holds(Content::Statements);

    /// The role that `child` has in a folder with this one, or `None` if it does not belong there.
    pub fn of(self, child: &Folder) -> Option<Self> {
        use Content::*;
        let text = name::text(&child.name);
        let content = match self {
            Self::Holds(content) => content,
            Self::Parts(parts) => {
                let part = parts.iter().find(|part| part.name == text)?;
                return Some(Self::Holds(part.content));
            }
            Self::Keys => return Some(Self::Holds(Expression)),
            Self::Leaf => return None,
        };
        Some(match (content, &*text) {
            (Statements | Expressions | Names, _) if !name::is_numbered(&child.name) => {
                return None;
            }
            (Statements, _) if line::is_line_folder(child) => Self::Holds(Statements),
            (Statements, _) => Self::Holds(Statement),
            (Expressions, _) | (Statement, "exec" | "return") => Self::Holds(Expression),
            (Names, _) | (Expression, "var") => Self::Holds(Name),
            (Statement, "var") => Self::Parts(&VAR),
            (Statement, "if") => Self::Parts(&IF),
            (Statement, "while") => Self::Parts(&WHILE),
            (Expression, "num") => Self::Holds(Number),
            (Expression, "str") => Self::Holds(Text),
            (Expression, "arr") => Self::Holds(Expressions),
            (Expression, "obj") => Self::Keys,
            (Expression, "fn") => Self::Parts(&FN),
            (Expression, "call") => Self::Parts(&CALL),
            (Statement, "break") | (Expression, "bool") | (Name | Text, _) => Self::Leaf,
            (Number, _) => name::number(&text).map(|_| Self::Leaf)?,
            (Statement | Expression, _) => return None,
        })
    }
}
