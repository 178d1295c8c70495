//! Bytes as editors save them, to the one form of text that the lexers read.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, WINDOWS_1252};

const SAVE_AS_UTF8: &str = "save the file again as UTF-8";
const NO_BREAK_SPACES: [char; 3] = ['\u{a0}', '\u{2007}', '\u{202f}'];

/// Why some bytes are not text.
pub(crate) struct Refusal {
    pub message: String,
    pub help: &'static str,
}

/// The code page that some or all of a file was taken to be in, since it is not UTF-8.
pub(crate) type Guess = Option<&'static Encoding>;

pub(crate) fn clean_text(bytes: &[u8]) -> Result<(String, Guess), Refusal> {
    let (text, guess) = decode(bytes)?;
    if text.contains('\0') {
        return Err(binary(bytes));
    }
    // Some tools add a byte-order mark at each save, and DOS ends a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\x1a');
    Ok((if is_clean(text) { text.to_owned() } else { clean(text) }, guess))
}

/// Whether a file that starts with these bytes is no kind of text, not even a badly saved one.
pub fn is_binary(start: &[u8]) -> bool {
    let has_mark = Encoding::for_bom(start).is_some() || start.starts_with(&[0, 0, 0xfe, 0xff]);
    // The last character may have been cut in two.
    let is_utf8 = str::from_utf8(start).err().is_none_or(|error| error.error_len().is_none());
    let is_odd = start.contains(&0) || !is_utf8 && start.iter().any(|&byte| is_never_typed(byte));
    is_odd && !has_mark && !looks_like_utf16(start)
}

fn decode(bytes: &[u8]) -> Result<(Cow<'_, str>, Guess), Refusal> {
    let (name, text) = match (bytes, Encoding::for_bom(bytes)) {
        ([0xff, 0xfe, 0, 0, rest @ ..], _) => ("UTF-32", utf32(rest, u32::from_le_bytes)),
        ([0, 0, 0xfe, 0xff, rest @ ..], _) => ("UTF-32", utf32(rest, u32::from_be_bytes)),
        (_, Some((encoding, mark))) => (
            encoding.name(),
            encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..]),
        ),
        (_, None) => {
            return match str::from_utf8(bytes) {
                Ok(text) => Ok((text.into(), None)),
                // Any bytes at all are valid Windows-1252, so here the content has to decide.
                Err(_) if bytes.iter().any(|&byte| is_never_typed(byte)) => Err(binary(bytes)),
                Err(_) => Ok(legacy(bytes)),
            };
        }
    };
    text.map(|text| (text, None)).ok_or_else(|| Refusal {
        message: format!("the file is marked as {name}, but is cut short or holds other bytes"),
        help: SAVE_AS_UTF8,
    })
}

/// All in one code page, unless most of what is not ASCII is good UTF-8. Then a few bytes were
/// pasted in from elsewhere, and they must not garble the rest.
fn legacy(bytes: &[u8]) -> (Cow<'_, str>, Guess) {
    let (mut good, mut bad) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        good += chunk.valid().chars().filter(|character| !character.is_ascii()).count();
        bad += chunk.invalid().len();
    }
    if good <= bad {
        let page = code_page(bytes);
        return (page.decode_without_bom_handling(bytes).0, Some(page));
    }
    let windows = |bytes| WINDOWS_1252.decode_without_bom_handling(bytes).0;
    let parts = bytes.utf8_chunks().flat_map(|it| [it.valid().into(), windows(it.invalid())]);
    (String::from_iter(parts).into(), Some(WINDOWS_1252))
}

/// Windows-1252, unless the text has enough words to show that it is in another.
fn code_page(bytes: &[u8]) -> &'static Encoding {
    const LEAST_EVIDENCE: usize = 4;
    const MOST_EVIDENCE: usize = 1 << 16;
    // Code has signs where no prose has them, as in `£{name}`, and they would pass for letters.
    let is_sign = |byte: u8| matches!(byte, 0x80 | 0x85 | 0x91..=0x97 | 0xa0..=0xa5 | 0xb0 | 0xd7);
    let is_word = |word: &&[u8]| word.iter().any(|&byte| !byte.is_ascii() && !is_sign(byte));
    let words = bytes.split(|byte| byte.is_ascii() && !byte.is_ascii_graphic()).filter(is_word);
    let sample: Vec<u8> =
        words.flat_map(|word| word.iter().chain(b" ")).copied().take(MOST_EVIDENCE).collect();
    if sample.iter().filter(|byte| !byte.is_ascii()).count() < LEAST_EVIDENCE {
        return WINDOWS_1252;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&sample, sample.len() < MOST_EVIDENCE);
    detector.guess(None, Utf8Detection::Deny)
}

fn utf32(bytes: &[u8], read: fn([u8; 4]) -> u32) -> Option<Cow<'static, str>> {
    let (units, []) = bytes.as_chunks() else { return None };
    units.iter().map(|&unit| char::from_u32(read(unit))).collect()
}

fn is_never_typed(byte: u8) -> bool {
    byte < b' ' && !matches!(byte, b'\t'..=b'\r' | 0x1a | 0x1b)
}

fn binary(bytes: &[u8]) -> Refusal {
    if looks_like_utf16(bytes) {
        let message = "the file looks like UTF-16 with no byte-order mark".to_owned();
        return Refusal { message, help: SAVE_AS_UTF8 };
    }
    let kind = match bytes {
        _ if bytes.starts_with(b"SQLite format 3") => " (an SQLite database)",
        [0xd0, 0xcf, 0x11, 0xe0, ..] => " (a Windows thumbnail cache or an Office document)",
        [b'P', b'K', 3, 4, ..] => " (a ZIP archive or a word processor's document)",
        _ => "",
    };
    Refusal {
        message: format!("this is a binary file{kind}, not text"),
        help: "if it should be a program, save it as plain text; if not, there is nothing to fix",
    }
}

/// Mostly ASCII, with a zero on the same side of each character.
fn looks_like_utf16(bytes: &[u8]) -> bool {
    let pairs = bytes[..bytes.len().min(512)].as_chunks::<2>().0;
    (0..2).any(|side| {
        let is_ascii = |pair: &&[u8; 2]| pair[side] == 0 && !is_never_typed(pair[1 - side]);
        pairs.iter().filter(is_ascii).count() * 4 > pairs.len() * 3
    })
}

fn is_clean(text: &str) -> bool {
    let is_blank = |byte: u8| (byte == b' ') | (byte == b'\t');
    let bytes = text.as_bytes();
    // No early exit, so that the compiler can vectorise this.
    let has_blank_line_end = (bytes.iter().zip(bytes.iter().skip(1)))
        .fold(false, |found, (&byte, &next)| found | (is_blank(byte) & (next == b'\n')));
    !has_blank_line_end
        && !text.ends_with([' ', '\t'])
        && !text.contains('\r')
        && !NO_BREAK_SPACES.iter().any(|&space| text.contains(space))
}

fn clean(text: &str) -> String {
    let spaced = text.replace(NO_BREAK_SPACES, " ");
    let mut cleaned = String::with_capacity(spaced.len());
    let mut pieces = spaced.split('\n').peekable();
    while let Some(piece) = pieces.next() {
        // Converting a file to CRLF twice leaves CR CR LF, which is still one line end.
        let piece = if pieces.peek().is_some() { piece.trim_end_matches('\r') } else { piece };
        for line in piece.split('\r') {
            cleaned.push_str(line.trim_end_matches([' ', '\t']));
            cleaned.push('\n');
        }
    }
    cleaned.pop();
    cleaned
}
