//! Each file in `programs/` is a test. It ends with a comment `/* prints` that holds its result.

use crate::{result, source};

#[test]
#[expect(clippy::disallowed_methods, reason = "the programs are files")]
fn programs_print_what_their_comments_say() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/beans/programs");
    for entry in std::fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let text = std::fs::read_to_string(&path).unwrap();
        let (_, expected) = text.split_once("/* prints\n").unwrap();
        assert_eq!(result(&text), expected.trim_end_matches("*/\n"), "{path:?}");
    }
}

#[test]
fn the_tree_shows_every_kind_of_node() {
    let text = "DEF a EXTERN B : top a = (a + 1) CALL f (2) WITH IF B THEN RETURN FI END GOTO top";
    let tree = esofs_beans::ast_json(&source(text)).unwrap();
    serde_json::from_str::<serde_json::Value>(&tree).unwrap();
    insta::assert_snapshot!(tree);
}
