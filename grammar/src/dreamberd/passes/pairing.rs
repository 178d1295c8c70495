//! Finds the opening brackets that are never closed. A line break inside a closed bracket is just
//! a space, while inside an unclosed one it may end the statement.

use crate::dreamberd::token::{Bracket, Kind, Token};

/// For each token, whether it opens a bracket that is closed later.
pub fn closed_brackets(tokens: &[Token]) -> Vec<bool> {
    let mut closed = vec![false; tokens.len()];
    // The open brackets of each kind, innermost last.
    let mut open: [Vec<usize>; 3] = Default::default();
    let mut line_has_stray = false;
    for (index, token) in tokens.iter().enumerate() {
        let brace = open[Bracket::Curly as usize].last().copied();
        let abandon_after = |open: &mut [Vec<usize>; 3], floor: Option<usize>| {
            for stack in open {
                while stack.pop_if(|opener| Some(*opener) > floor).is_some() {}
            }
        };
        // The `(` of `add)3, 2(` must not pair with a `)` on a later line.
        if token.starts_line && std::mem::take(&mut line_has_stray) {
            abandon_after(&mut open, brace);
        }
        match token.kind {
            Kind::Open(bracket) => open[bracket as usize].push(index),
            Kind::Close(bracket) => {
                match open[bracket as usize].pop_if(|opener| Some(*opener) >= brace) {
                    Some(opener) => {
                        closed[opener] = true;
                        abandon_after(&mut open, Some(opener));
                    }
                    None => line_has_stray = true,
                }
            }
            Kind::End(_) => abandon_after(&mut open, brace),
            _ => {}
        }
    }
    closed
}

/// Whether a statement must go on after this token, even over a line break.
pub fn wants_more(token: &Token) -> bool {
    matches!(token.kind, Kind::Binary(_) | Kind::Update(_) | Kind::Arrow | Kind::Comma | Kind::Dot)
}

/// Whether more lines are likely to follow. An open `(` alone does not count: it closes itself.
pub fn is_unfinished(tokens: &[Token]) -> bool {
    let closed = closed_brackets(tokens);
    let statement_start = tokens.iter().rposition(Token::is_end).map_or(0, |end| end + 1);
    let is_open = |(index, token): (usize, &Token)| match token.kind {
        Kind::Open(Bracket::Curly) => !closed[index],
        Kind::Open(Bracket::Square) => !closed[index] && index >= statement_start,
        Kind::Open(Bracket::Round) => index + 1 == tokens.len(),
        _ => false,
    };
    tokens.last().is_some_and(wants_more) || tokens.iter().enumerate().any(is_open)
}
