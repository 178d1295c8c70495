//! The syntax tree. It borrows its text from the folders, and serialises to `ast.json`.

use std::borrow::Cow;

use esofs_vm::tree::{Site, Variable};
use serde::{Serialize, Serializer};

use crate::builtin::Builtin;

#[derive(Debug, Serialize)]
#[serde(tag = "type", rename = "program")]
pub struct Program<'a> {
    pub commands: Vec<Statement<'a>>,
}

#[derive(Debug, Serialize)]
#[serde(tag = "type", rename_all = "lowercase")]
pub enum Statement<'a> {
    Var {
        name: Name<'a>,
        value: Expression<'a>,
    },
    If {
        condition: Expression<'a>,
        commands: Vec<Self>,
        #[serde(rename = "else")]
        otherwise: Vec<Self>,
    },
    While {
        condition: Expression<'a>,
        commands: Vec<Self>,
        #[serde(skip)]
        site: Site,
    },
    Exec {
        value: Expression<'a>,
    },
    Return {
        value: Expression<'a>,
    },
    Break,
}

#[derive(Debug, Default, Serialize)]
#[serde(tag = "type", rename_all = "lowercase")]
pub enum Expression<'a> {
    Num {
        #[serde(serialize_with = "as_json_number")]
        value: f64,
    },
    Str {
        value: Cow<'a, str>,
    },
    Bool {
        value: bool,
    },
    Arr {
        items: Vec<Self>,
        #[serde(skip)]
        site: Site,
    },
    Obj {
        entries: Vec<Entry<'a>>,
        #[serde(skip)]
        site: Site,
    },
    Fn(Box<Function<'a>>),
    Call {
        #[serde(rename = "fn")]
        callee: Box<Self>,
        args: Vec<Self>,
        #[serde(skip)]
        site: Site,
    },
    Var {
        name: Name<'a>,
    },
    /// Stands for a part with an error, so that the rest can still be checked.
    #[default]
    Missing,
}

impl Expression<'_> {
    /// The built-in that this names, if it is not shadowed.
    pub fn builtin(&self) -> Option<Builtin> {
        match self {
            Self::Var { name } => match name.meaning {
                Meaning::Builtin(builtin) | Meaning::Operator(builtin) => Some(builtin),
                Meaning::Unresolved | Meaning::Variable(_) => None,
            },
            _ => None,
        }
    }

    /// Whether these arguments of `concat` are `[], []`, which is how unpacked code spells `""`.
    pub fn is_empty_text(args: &[Self]) -> bool {
        let is_empty = |part: &Self| matches!(part, Self::Arr { items, .. } if items.is_empty());
        args.len() == 2 && args.iter().all(is_empty)
    }

    /// The name, when these arguments of `access` start with `math` and a literal name.
    pub fn math_member(args: &[Self]) -> Option<&str> {
        match args {
            [math, Self::Str { value }, ..] if math.builtin() == Some(Builtin::Math) => Some(value),
            _ => None,
        }
    }
}

#[derive(Debug, Serialize)]
pub struct Entry<'a> {
    pub key: Cow<'a, str>,
    pub value: Expression<'a>,
}

/// A function, or the whole program.
#[derive(Debug, Default, Serialize)]
pub struct Function<'a> {
    pub args: Vec<Name<'a>>,
    pub commands: Vec<Statement<'a>>,
    /// The variables that it owns besides `args`, once names are resolved.
    #[serde(skip)]
    pub locals: Vec<Variable>,
    #[serde(skip)]
    pub site: Site,
}

#[derive(Debug, Serialize)]
#[serde(transparent)]
pub struct Name<'a> {
    pub text: Cow<'a, str>,
    #[serde(skip)]
    pub site: Site,
    #[serde(skip)]
    pub meaning: Meaning,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Meaning {
    Unresolved,
    Variable(Variable),
    Builtin(Builtin),
    /// A built-in that was written as an operator, and so cannot be shadowed.
    Operator(Builtin),
}

/// JSON has no `Infinity` or `NaN`, so those are strings.
fn as_json_number<S: Serializer>(&value: &f64, serializer: S) -> Result<S::Ok, S::Error> {
    if !value.is_finite() {
        serializer.serialize_str(ryu_js::Buffer::new().format(value))
    } else if f64::from(value as i32).to_bits() == value.to_bits() {
        serializer.serialize_i32(value as i32)
    } else {
        serializer.serialize_f64(value)
    }
}
