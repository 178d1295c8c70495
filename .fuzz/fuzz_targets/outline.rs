//! Any outline is refused, or gives safe folder names that survive being written and read again.

#![no_main]

use esofs_dirlang::{Folder, outline, parse_outline};
use esofs_grammar::Source;

fn read(bytes: &[u8]) -> Option<Folder> {
    parse_outline(&Source::decode("fuzz.outline", bytes).ok()?).ok()
}

/// Each folder's depth and name, in order.
fn flattened(root: &Folder) -> Vec<(usize, &[u8])> {
    let (mut names, mut pending) = (Vec::new(), vec![(0, root)]);
    while let Some((depth, folder)) = pending.pop() {
        names.push((depth, &*folder.name));
        pending.extend(folder.sorted_children().into_iter().map(|child| (depth + 1, child)));
    }
    names
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some(tree) = read(bytes) else { return };
    let names = flattened(&tree);
    for (_, name) in &names[1..] {
        assert!(
            !matches!(*name, b"" | b"." | b"..") && !name.contains(&b'/') && !name.contains(&0)
        );
    }
    let Ok(written) = outline(&tree, "fuzz") else { return };
    assert_eq!(flattened(&read(written.as_bytes()).expect("its own outline is refused")), names);
    assert!(esofs_dirlang::check(&tree, "fuzz").iter().all(|it| !it.render(false).is_empty()));
});
