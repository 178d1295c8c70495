//! Characters that word processors and web pages slip into a program, which are hard to see.

use crate::{Diagnostic, Source, Span};

/// The error for a character that a lexer has no use for. A look-alike is named for what it is.
pub fn stray(source: &Source, offset: usize) -> Diagnostic {
    let rest = source.text().get(offset..).unwrap_or_default();
    let character = rest.chars().next().unwrap_or(' ');
    let span = Span::new(offset, offset + character.len_utf8());
    stray_character(character).at(source.place(span))
}

pub(crate) fn stray_character(character: char) -> Diagnostic {
    let code = format!("U+{:04X}", u32::from(character));
    let (name, help) = match character {
        '‘' | '’' | '‚' | '‛' => ("a curly quote", type_instead('\'')),
        '“' | '”' | '„' | '‟' => ("a curly quote", type_instead('"')),
        '−' => ("a typographic minus", type_instead('-')),
        '\u{2010}'..='\u{2015}' => ("a typographic dash", type_instead('-')),
        '×' | '·' | '⋅' | '∗' => ("a multiplication sign", type_instead('*')),
        '÷' | '⁄' | '∕' => ("a division sign", type_instead('/')),
        '\u{ff01}'..='\u{ff5e}' => {
            let plain = (u32::from(character) - 0xfee0) as u8;
            ("a full-width character", type_instead(plain.into()))
        }
        '\u{85}' | '\u{2028}' | '\u{2029}' => {
            ("a Unicode line separator", "replace it with an ordinary line break".to_owned())
        }
        '\u{feff}' => ("a byte-order mark", "delete it; joining files leaves these".to_owned()),
        '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{2069}' => {
            ("an invisible character", "delete it, or type the line again".to_owned())
        }
        '\x1b' => ("a terminal's colour code", "copy the text again without colours".to_owned()),
        '\u{fffd}' => ("the mark of a lost character", "type the character again".to_owned()),
        _ if character.is_control() => ("a control character", "delete it".to_owned()),
        _ if character.is_whitespace() => {
            ("a typographic space", "type an ordinary space instead".to_owned())
        }
        _ if character.is_ascii() => {
            return Diagnostic::error(format!("did not expect `{character}` here"));
        }
        _ => return Diagnostic::error(format!("did not expect `{character}` ({code}) here")),
    };
    Diagnostic::error(format!("found {name} ({code})")).help(help)
}

fn type_instead(plain: char) -> String {
    format!("type a plain `{plain}` instead; word processors and web pages swap these")
}
