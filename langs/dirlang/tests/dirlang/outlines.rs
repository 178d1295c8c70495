//! An outline gives back exactly the tree that it came from, and never a path outside it.

use std::collections::BTreeMap;
use std::sync::Arc;

use esofs_dirlang::{Folder, check, compiled_js, outline, parse_outline};
use esofs_grammar::Source;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::harness::from_outline;

const EXAMPLE: &str = "# dirlang outline 1
1 greet/exec/call
  args
    1/str/grüß dich
    2/str/\\x20a\\\\b\\x0A
  fn/var/print
2/var
  New Folder
  name/x
";

fn sorted(folder: &Folder) -> Folder {
    Folder::new(&folder.name, folder.sorted_children().into_iter().map(sorted))
}

fn read(bytes: &[u8]) -> Option<Folder> {
    parse_outline(&Source::decode("test.outline", bytes).ok()?).ok()
}

fn is_one_component(name: &[u8]) -> bool {
    !matches!(name, b"" | b"." | b"..") && !name.contains(&b'/') && !name.contains(&0)
}

fn stays_inside(folder: &Folder) -> bool {
    folder.children.iter().all(|child| is_one_component(&child.name) && stays_inside(child))
}

fn names() -> impl Strategy<Value = Vec<u8>> {
    prop_oneof![
        prop::collection::vec(any::<u8>(), 1..6),
        "[ #.\\\\x2F\t\r\n\u{a0}\u{feff}\u{2028}é%]{1,5}".prop_map(String::into_bytes),
        ".{1,4}".prop_map(String::into_bytes),
        "[12]|var|if|while|exec|return|break|name|value|num|str|arr|obj|fn|call|args|commands"
            .prop_map(String::into_bytes),
    ]
    .prop_filter("a folder's name", |name| is_one_component(name))
}

fn trees() -> impl Strategy<Value = Folder> {
    Just(Folder::new("", [])).prop_recursive(6, 60, 3, |inner| {
        prop::collection::btree_map(names(), inner, 0..4).prop_map(
            |children: BTreeMap<_, Folder>| {
                Folder::new(
                    "",
                    children.iter().map(|(name, child)| {
                        Folder::new(name, child.children.iter().map(|inner| Folder::clone(inner)))
                    }),
                )
            },
        )
    })
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_tree_survives_the_round_trip(tree in trees()) {
        let text = outline(&tree, "prog").unwrap();
        prop_assert_eq!(read(text.as_bytes()), Some(sorted(&tree)));
    }

    #[test]
    fn any_tree_compiles_or_says_why_not(tree in trees()) {
        if let Err(errors) = compiled_js(&tree, "prog") {
            prop_assert!(errors.iter().any(|said| said.is_error() && said.help.is_some()));
            prop_assert_eq!(errors, check(&tree, "prog"));
        }
    }

    #[test]
    fn no_text_names_a_path_outside(text in r"(\.|/|\\x2[EF]|\\x00|\\| |\n|a){0,8}") {
        prop_assert!(read(text.as_bytes()).is_none_or(|tree| stays_inside(&tree)));
    }
}

#[test]
fn chains_share_a_line_and_odd_bytes_are_escaped() {
    let tree = from_outline(EXAMPLE);
    let text = [0, 0, 0, 0, 1, 0, 0]
        .iter()
        .fold(&tree, |folder, &child| Arc::as_ref(&folder.children[child]));
    assert_eq!(&*text.name, b" a\\b\n");
    assert_eq!(outline(&tree, "prog").unwrap(), EXAMPLE);
}

#[test]
fn it_reads_the_same_however_an_editor_saved_it() {
    let utf16 = format!("\u{feff}{EXAMPLE}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let windows_1252 = EXAMPLE.chars().map(|character| character as u8).collect();
    let texts = [
        format!("\u{feff}{EXAMPLE}"),
        EXAMPLE.replace('\n', "\r\n"),
        EXAMPLE.replace('\n', " \n\n"),
        EXAMPLE.replace("  ", "\t"),
        EXAMPLE.replace("  ", "    "),
        EXAMPLE.replace("  ", "\u{a0} "),
        EXAMPLE.replace("name/x\n", "# a note\n  name / x/"),
        EXAMPLE.split_once('\n').unwrap().1.to_owned(),
    ];
    for bytes in texts.map(String::into_bytes).into_iter().chain([utf16, windows_1252]) {
        assert_eq!(
            read(&bytes),
            Some(from_outline(EXAMPLE)),
            "{}",
            String::from_utf8_lossy(&bytes)
        );
    }
}

#[test]
fn a_list_of_paths_is_an_outline() {
    assert_eq!(
        from_outline("1/var/name/x\n1/var/value\n1"),
        from_outline("1/var\n name/x\n value")
    );
}
