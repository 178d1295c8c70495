//! The words and signs of a line.

#[derive(Debug, Clone, PartialEq)]
pub enum Token {
    Name(String),
    Number(f64),
    Text(String),
    Boolean(bool),
    /// The text of a template up to its first `${`.
    TemplateStart(String),
    TemplateMiddle(String),
    TemplateEnd(String),
    If,
    Else,
    While,
    Function,
    Return,
    Break,
    Void,
    OpenParenthesis,
    CloseParenthesis,
    OpenBracket,
    CloseBracket,
    /// The `{` of a body.
    OpenBody,
    OpenObject,
    CloseBrace,
    /// A `;`, or a line break between two statements.
    Separator,
    Comma,
    Colon,
    Dot,
    Arrow,
    Assign,
    Plus,
    Minus,
    Times,
    Divide,
    Remainder,
    Power,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    NotEqual,
    And,
    Or,
    Not,
}

impl Token {
    pub fn reserved(word: &str) -> Option<Self> {
        Some(match word {
            "if" => Self::If,
            "else" => Self::Else,
            "while" => Self::While,
            "function" => Self::Function,
            "return" => Self::Return,
            "break" => Self::Break,
            "void" => Self::Void,
            "true" => Self::Boolean(true),
            "false" => Self::Boolean(false),
            "Infinity" => Self::Number(f64::INFINITY),
            "NaN" => Self::Number(f64::NAN),
            _ => return None,
        })
    }

    /// The sign that `text` starts with, and its length.
    pub fn sign(text: &str) -> Option<(Self, usize)> {
        Some(match text.as_bytes() {
            [b'=', b'=', b'=', ..] => (Self::Equal, 3),
            [b'!', b'=', b'=', ..] => (Self::NotEqual, 3),
            [b'%', b'2', b'F' | b'f', ..] => (Self::Divide, 3),
            [b'=', b'=', ..] => (Self::Equal, 2),
            [b'!', b'=', ..] => (Self::NotEqual, 2),
            [b'<', b'=', ..] => (Self::LessOrEqual, 2),
            [b'>', b'=', ..] => (Self::GreaterOrEqual, 2),
            [b'=', b'>', ..] => (Self::Arrow, 2),
            [b'*', b'*', ..] => (Self::Power, 2),
            [b'&', b'&', ..] => (Self::And, 2),
            [b'|', b'|', ..] => (Self::Or, 2),
            [b'(', ..] => (Self::OpenParenthesis, 1),
            [b')', ..] => (Self::CloseParenthesis, 1),
            [b'[', ..] => (Self::OpenBracket, 1),
            [b']', ..] => (Self::CloseBracket, 1),
            [b'{', ..] => (Self::OpenObject, 1),
            [b'}', ..] => (Self::CloseBrace, 1),
            [b';', ..] => (Self::Separator, 1),
            [b',', ..] => (Self::Comma, 1),
            [b':', ..] => (Self::Colon, 1),
            [b'.', ..] => (Self::Dot, 1),
            [b'=', ..] => (Self::Assign, 1),
            [b'+', ..] => (Self::Plus, 1),
            [b'-', ..] => (Self::Minus, 1),
            [b'*', ..] => (Self::Times, 1),
            [b'/', ..] => (Self::Divide, 1),
            [b'%', ..] => (Self::Remainder, 1),
            [b'<', ..] => (Self::Less, 1),
            [b'>', ..] => (Self::Greater, 1),
            [b'!', ..] => (Self::Not, 1),
            _ if text.starts_with('÷') => (Self::Divide, '÷'.len_utf8()),
            _ => return None,
        })
    }

    pub fn can_end_statement(&self) -> bool {
        use Token::*;
        self.is_operand()
            || matches!(
                self,
                TemplateEnd(_) | Return | Break | CloseParenthesis | CloseBracket | CloseBrace
            )
    }

    /// A line that starts with anything else, such as an operator, continues the one before it.
    pub fn can_start_statement(&self) -> bool {
        use Token::*;
        self.is_operand()
            || matches!(self, If | Else | While | Function | Return | Break | Void | Not)
            || matches!(self, TemplateStart(_) | OpenParenthesis | OpenBracket | OpenObject)
    }

    fn is_operand(&self) -> bool {
        matches!(self, Self::Name(_) | Self::Number(_) | Self::Text(_) | Self::Boolean(_))
    }
}

/// The length of the word that `text` starts with, which is 0 if it starts with none.
pub fn word_length(text: &str) -> usize {
    if !text.starts_with(|first| matches!(first, '$' | '_') || unicode_ident::is_xid_start(first)) {
        return 0;
    }
    text.find(|next| next != '$' && !unicode_ident::is_xid_continue(next)).unwrap_or(text.len())
}

/// Whether it can follow a dot, or be a key with no quotes.
pub fn is_word(text: &str) -> bool {
    !text.is_empty() && word_length(text) == text.len()
}

/// Whether a variable by this name has to be written as `@"name"`, although it is a word.
pub fn is_reserved(word: &str) -> bool {
    Token::reserved(word).is_some()
}
