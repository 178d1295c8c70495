//! BEANS as tokens.

use logos::Logos;

pub const MAX_NAME_LENGTH: usize = 100;
pub const KEYWORDS: [&str; 10] =
    ["DEF", "EXTERN", "IF", "THEN", "FI", "CALL", "WITH", "END", "GOTO", "RETURN"];

#[derive(Debug, Clone, Copy, PartialEq, Eq, Logos)]
#[logos(skip r"[ \t\n\x0b\x0c]+")]
pub enum Token {
    #[regex("[a-zA-Z][a-zA-Z0-9_]*")]
    Name,
    #[regex(r"[0-9]+(\.[0-9]+)?", priority = 3)]
    Number,
    #[token("(")]
    Open,
    #[token(")")]
    Close,
    #[token(",")]
    Comma,
    #[token(":")]
    Colon,
    #[token("=")]
    Assign,
    #[token("<")]
    Less,
    #[token(">")]
    Greater,
    #[token("<=")]
    LessOrEqual,
    #[token(">=")]
    GreaterOrEqual,
    #[token("==")]
    Equal,
    #[token("+")]
    Plus,
    #[token("-")]
    Minus,
    #[token("*")]
    Star,
    #[token("/")]
    Slash,
    #[token("DEF")]
    Def,
    #[token("EXTERN")]
    Extern,
    #[token("IF")]
    If,
    #[token("THEN")]
    Then,
    #[token("FI")]
    Fi,
    #[token("CALL")]
    Call,
    #[token("WITH")]
    With,
    #[token("END")]
    End,
    #[token("GOTO")]
    Goto,
    #[token("RETURN")]
    Return,
    #[token("/*", skip_comment)]
    UnclosedComment,
    /// Habits from other languages, each taken whole so that it is one error.
    #[regex(r"\.?[0-9][0-9a-zA-Z_.]*", priority = 1)]
    #[regex(r"(//|#)[^\n]*", allow_greedy = true)]
    #[token("!=")]
    #[token("<>")]
    #[token("*/")]
    Invalid,
}

fn skip_comment(lexer: &mut logos::Lexer<'_, Token>) -> logos::Filter<()> {
    let end = lexer.remainder().find("*/");
    lexer.bump(end.map_or(lexer.remainder().len(), |end| end + 2));
    if end.is_some() { logos::Filter::Skip } else { logos::Filter::Emit(()) }
}

/// A keyword that names a label (`GOTO END`, `: END`) comes out as a name.
pub fn tokens(text: &str) -> impl Iterator<Item = (usize, Token, usize)> {
    let (mut previous, mut previous_end) = (None, 0);
    Token::lexer(text).spanned().map(move |(token, range)| {
        let is_keyword = || KEYWORDS.contains(&&text[range.clone()]);
        let ends_line = || text[range.end..].starts_with('\n');
        let token = match (previous, token.unwrap_or(Token::Invalid)) {
            (Some(Token::Goto | Token::Colon), _) if is_keyword() => Token::Name,
            // Left as they are, these two would take the next line's first word with them.
            (Some(Token::Def | Token::Extern), _) if is_keyword() => Token::Invalid,
            (Some(Token::Name), Token::Colon) if previous_end == range.start && ends_line() => {
                Token::Invalid
            }
            (_, token) => token,
        };
        (previous, previous_end) = (Some(token), range.end);
        (range.start, token, range.end)
    })
}
