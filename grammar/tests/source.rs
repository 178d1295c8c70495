//! Files as people save them.

use esofs_grammar::{MAX_SOURCE_BYTES, Source};

const CLEAN: &str = "// café, 5 €\n1 + 2\n\n\t* 3\n";

fn text(bytes: &[u8]) -> String {
    Source::decode("file", bytes).unwrap().text().to_owned()
}

fn refusal(bytes: &[u8]) -> String {
    Source::decode("file", bytes).unwrap_err().to_string()
}

fn encodings(text: &str) -> [Vec<u8>; 7] {
    let marked = format!("\u{feff}{text}");
    [
        text.into(),
        marked.clone().into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        marked.chars().map(u32::from).flat_map(u32::to_le_bytes).collect(),
        marked.chars().map(u32::from).flat_map(u32::to_be_bytes).collect(),
        encoding_rs::WINDOWS_1252.encode(text).0.into(),
    ]
}

#[test]
fn every_encoding_line_end_and_space_reads_like_the_clean_file() {
    for line_end in ["\n", "\r\n", "\r", "\r\r\n"] {
        for trailing in ["", " \t", "\u{a0}"] {
            for space in [" ", "\u{a0}"] {
                let saved =
                    CLEAN.replace(' ', space).replace('\n', &format!("{trailing}{line_end}"));
                for bytes in encodings(&saved) {
                    assert_eq!(text(&bytes), CLEAN, "{bytes:?}");
                }
            }
        }
    }
}

#[test]
fn a_stray_byte_does_not_garble_utf8_nor_a_lucky_pair_windows_1252() {
    assert_eq!(text(&["5 € für ".as_bytes(), b"caf\xe9"].concat()), "5 € für café");
    assert_eq!(text(b"\x93Gru\xdf\x94"), "“Gruß”");
}

#[test]
fn a_code_page_is_detected_and_warned_of() {
    use encoding_rs::*;
    for (page, words, named) in [
        (WINDOWS_1251, "Привет, мир", "windows-1251"),
        (WINDOWS_1251, "Кофе готов", "windows-1251"),
        (EUC_KR, "안녕하세요 세계", "windows-949"),
        (SHIFT_JIS, "コーヒーができました", "Shift_JIS"),
        (GBK, "咖啡已经准备好了", "windows-936"),
        (WINDOWS_1253, "Καλημέρα κόσμε", "windows-1253"),
        (WINDOWS_1250, "Zażółć gęślą jaźń", "windows-1250"),
        (WINDOWS_1252, "Grüße aus Köln, très bien, mañana", "windows-1252"),
        (WINDOWS_1252, "£{a} ¥{b} {c}€ £{d} £{e} 93°¡¡¡", "windows-1252"),
        (WINDOWS_1252, "café", "windows-1252"),
    ] {
        let program = format!("noop!\nprint(\"{words}\")!\n");
        let source = Source::decode("file", &page.encode(&program).0).unwrap();
        assert_eq!(source.text(), program);
        let warning = source.warning().unwrap().to_string();
        assert!(warning.contains(named) && warning.contains("file:2:"), "{warning}");
        assert_eq!(Source::decode("file", program.as_bytes()).unwrap().warning(), None);
    }
}

#[test]
fn the_ends_of_a_file_are_tidied_but_gain_no_newline() {
    assert_eq!(text("\u{feff}\u{feff}1 \x1a".as_bytes()), "1");
    assert_eq!(text(b"1\r\n2\r"), "1\n2\n");
    assert_eq!(text(b""), "");
}

#[test]
fn what_is_not_text_is_refused_with_its_cause() {
    let unmarked: Vec<u8> = "1 + 2".encode_utf16().flat_map(u16::to_le_bytes).collect();
    for (bytes, cause) in [
        (&b"SQLite format 3\0\x10\0"[..], "binary file (an SQLite database)"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0\0", "binary file (a Windows thumbnail cache"),
        (b"\x89\x01\x02\xff", "binary file, not text"),
        (&[0; 64], "binary file, not text"),
        (&unmarked, "UTF-16 with no byte-order mark"),
        (b"\xff\xfe1\x002", "marked as UTF-16LE, but is cut short"),
        (b"\xef\xbb\xbfcaf\xe9", "marked as UTF-8"),
        (&vec![b'1'; MAX_SOURCE_BYTES + 1], "size limit of 64 MiB"),
    ] {
        assert!(refusal(bytes).contains(cause), "{}", refusal(bytes));
    }
}

#[test]
fn only_what_is_no_kind_of_text_is_binary() {
    let binary: [&[u8]; 2] = [b"SQLite format 3\0\x10\0\x01\x01", b"\xd0\xcf\x11\xe0\xa1\xb1"];
    let text: [&[u8]; 6] =
        [b"", b"caf\xe9", b"\x07 caf\xc3", b"\xff\xfe1\0", b"1\0 \0+\0 \x002\0", b"\0\0\xfe\xff"];
    assert!(binary.into_iter().all(esofs_grammar::is_binary));
    assert!(!text.into_iter().any(esofs_grammar::is_binary));
}
