//! Tcl lists, as Decent's app stores everything. They are only ever split: `$` and `[` are text.

/// Decent's files go three deep.
pub const MAX_DEPTH: usize = 100;
/// Some eighteen hours of one series of a log.
pub const MAX_WORDS: usize = 1_000_000;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Mistake {
    /// In bytes.
    pub offset: usize,
    pub message: &'static str,
}

/// One level of a list. A word in braces comes as it stands, to be split in its turn.
pub fn words(text: &str) -> Words<'_> {
    Words { text, at: 0, count: 0 }
}

/// It ends after its first mistake.
pub struct Words<'a> {
    text: &'a str,
    at: usize,
    count: usize,
}

impl Iterator for Words<'_> {
    type Item = Result<String, Mistake>;

    fn next(&mut self) -> Option<Self::Item> {
        self.at = self.text.len() - self.text[self.at..].trim_start_matches(is_space).len();
        let (start, rest) = (self.at, &self.text[self.at..]);
        self.count += 1;
        let word = match rest.chars().next()? {
            _ if self.count > MAX_WORDS => Err("this list has over a million words"),
            '{' => braced(rest),
            '"' => quoted(rest),
            _ => Ok(unescaped(rest, is_space)),
        };
        let word = word.and_then(|(word, length)| match rest[length..].chars().next() {
            Some(next) if !is_space(next) => Err("this word's closing mark has no space after it"),
            _ => Ok((word, length)),
        });
        self.at = word.as_ref().map_or(self.text.len(), |(_, length)| start + length);
        Some(word.map(|(word, _)| word).map_err(|message| Mistake { offset: start, message }))
    }
}

fn is_space(letter: char) -> bool {
    matches!(letter, ' ' | '\t'..='\r')
}

/// Like its siblings, it gives the word and the bytes that it took.
fn braced(text: &str) -> Result<(String, usize), &'static str> {
    let (mut depth, mut bytes) = (0, text.bytes().enumerate());
    while let Some((at, byte)) = bytes.next() {
        match byte {
            b'\\' => drop(bytes.next()),
            b'{' if depth == MAX_DEPTH => {
                return Err("braces are nested over 100 deep in this word");
            }
            b'{' => depth += 1,
            b'}' if depth == 1 => return Ok((text[1..at].to_owned(), at + 1)),
            b'}' => depth -= 1,
            _ => {}
        }
    }
    Err("this brace is never closed")
}

fn quoted(text: &str) -> Result<(String, usize), &'static str> {
    let (word, length) = unescaped(&text[1..], |letter| letter == '"');
    if 1 + length < text.len() { Ok((word, length + 2)) } else { Err("this quote is never closed") }
}

fn unescaped(text: &str, ends: fn(char) -> bool) -> (String, usize) {
    let (mut word, mut rest) = (String::new(), text);
    while let Some(letter) = rest.chars().next().filter(|&letter| !ends(letter)) {
        let after = &rest[letter.len_utf8()..];
        let (letter, after) = if letter == '\\' { escape(after) } else { (letter, after) };
        word.push(letter);
        rest = after;
    }
    (word, text.len() - rest.len())
}

/// What follows a backslash, and the text after that.
fn escape(text: &str) -> (char, &str) {
    let Some(first) = text.chars().next() else { return ('\\', text) };
    let rest = &text[first.len_utf8()..];
    let coded = |most| {
        let digits = rest.bytes().take(most).take_while(u8::is_ascii_hexdigit).count();
        let code = u32::from_str_radix(&rest[..digits], 16).ok()?;
        Some((char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER), &rest[digits..]))
    };
    match first {
        'n' => ('\n', rest),
        'r' => ('\r', rest),
        't' => ('\t', rest),
        '\n' => (' ', rest.trim_start_matches([' ', '\t'])),
        'x' => coded(2).unwrap_or((first, rest)),
        'u' => coded(4).unwrap_or((first, rest)),
        _ => (first, rest),
    }
}

#[cfg(test)]
mod tests {
    use super::words;

    #[test]
    fn words_are_split_and_never_evaluated() {
        let text = "a {b {c \\} d}}\n\"e \\\"f\" g\\ h\\u00e9 [exec rm] $x {} \\";
        let split: Result<Vec<_>, _> = words(text).collect();
        assert_eq!(
            split.unwrap(),
            ["a", "b {c \\} d}", "e \"f", "g hé", "[exec", "rm]", "$x", "", "\\"]
        );
    }

    #[test]
    fn each_mistake_and_limit_has_its_place() {
        let (deep, long) = (format!("a {}", "{".repeat(1_000_000)), "a ".repeat(1_000_001));
        for (text, offset, message) in [
            ("a {b {c}", 2, "never closed"),
            ("a \"b", 2, "never closed"),
            ("{a}b", 0, "no space"),
            (&deep, 2, "100 deep"),
            (&long, 2_000_000, "a million"),
        ] {
            let mistake = words(text).last().unwrap().unwrap_err();
            assert!(mistake.offset == offset && mistake.message.contains(message), "{mistake:?}");
        }
    }
}
