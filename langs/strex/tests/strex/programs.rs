//! Each file in `programs/` is a test. A comment `// prints X` gives its next line of output.

use esofs_host::{Limits, Script, Settings};
use esofs_strex::Session;

use crate::{result, source};

#[test]
#[expect(clippy::disallowed_methods, reason = "the programs are files")]
fn programs_print_what_their_comments_say() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/strex/programs");
    for entry in std::fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let text = std::fs::read_to_string(&path).unwrap();
        let expected = text.lines().filter_map(|line| Some(line.split_once("// prints ")?.1));
        assert_eq!(Vec::from_iter(result(&text).lines()), Vec::from_iter(expected), "{path:?}");
    }
}

#[test]
fn the_end_prints_once() {
    for text in ["7", "7\n", "7\n\n\n", "\n\n7", "7\n// done", "7\n\n// done\n", "7\n \t\n"] {
        assert_eq!(result(text), "7\n", "{text:?}");
    }
    for text in ["", "\n", "\n\n\n", "// nothing", "\n// nothing\n"] {
        assert_eq!(result(text), "0\n", "{text:?}");
    }
}

#[test]
fn a_session_keeps_its_value_through_comments_and_mistakes() {
    let script = Script::new("");
    let mut session = Session::new(script.host(Settings::new(Limits::RUN)));
    let entries = ["6", "// a note", "* 7", "", "* *", "+ 0.5"];
    let accepted = entries.map(|entry| session.enter(source(entry)).is_ok());
    assert_eq!(accepted, [true, true, true, true, false, true]);
    assert_eq!(script.take_output(), "6\n42\n42.5\n");
}
