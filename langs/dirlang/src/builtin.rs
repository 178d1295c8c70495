//! The names that every program starts with.

use esofs_grammar::Diagnostic;
use esofs_vm::tree::Binary;

macro_rules! builtins {
    ($($variant:ident $name:literal)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
        pub enum Builtin {
            $($variant,)*
        }

        impl Builtin {
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}

builtins! {
    Add "add"
    Subtract "subtract"
    Multiply "multiply"
    Divide "divide"
    Remainder "remainder"
    Power "power"
    Root "root"
    Concat "concat"
    LessThan "lessThan"
    GreaterThan "greaterThan"
    LessEqual "lessEqual"
    GreaterEquals "greaterEquals"
    Equals "equals"
    EqualsLoose "equalsLoose"
    EqualsDeep "equalsDeep"
    And "and"
    Or "or"
    Not "not"
    Access "access"
    Set "set"
    Delete "delete"
    Has "has"
    Type "type"
    Print "print"
    Math "math"
    ParseInt "parseInt"
    ParseFloat "parseFloat"
    IsNaN "isNaN"
    Date "date"
    Input "input"
    Undefined "undefined"
    Null "null"
    True "true"
    False "false"
    NaN "NaN"
}

impl Builtin {
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|builtin| builtin.name() == name)
    }

    /// The operator that it is when it has two arguments.
    pub fn operator(self) -> Option<Binary> {
        Some(match self {
            Self::Add => Binary::Add,
            Self::Subtract => Binary::Subtract,
            Self::Multiply => Binary::Multiply,
            Self::Divide => Binary::Divide,
            Self::Remainder => Binary::Remainder,
            Self::Power => Binary::Power,
            Self::Concat => Binary::Concatenate,
            Self::LessThan => Binary::Less,
            Self::GreaterThan => Binary::Greater,
            Self::LessEqual => Binary::LessOrEqual,
            Self::GreaterEquals => Binary::GreaterOrEqual,
            Self::Equals => Binary::StrictEqual,
            Self::EqualsLoose => Binary::LooseEqual,
            Self::Delete => Binary::Delete,
            Self::Has => Binary::Has,
            _ => return None,
        })
    }

    /// A warning for a call by name with arguments that would be silently ignored.
    pub fn misuse(self, given: usize) -> Option<Diagnostic> {
        let (most, wording) = match self {
            Self::Add | Self::Multiply | Self::Concat => return None,
            Self::Not | Self::Type => (1, "one argument"),
            Self::Root | Self::EqualsDeep => (2, "two arguments"),
            _ => self.operator().map(|_| (2, "two arguments"))?,
        };
        (given > most).then(|| {
            Diagnostic::warning(format!("`{}` uses {wording}, and is given {given}", self.name()))
                .help("the rest are ignored: remove them, or put one call inside another")
        })
    }
}
