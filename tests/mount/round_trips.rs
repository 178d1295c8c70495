//! Random trees go through everyday tools, and no file's bytes are lost.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use fastrand::Rng;

use crate::sight::Sight;
use crate::support::{Scratch, print_statement, write};

/// Each takes `$from`, off the mount, to `$to`, on it, or on from there to `$out`.
const TOOLS: [&str; 12] = [
    "cp -a $from $to",
    "mkdir $to; cp -r $from/* $to; cp -r $from/* $to",
    "mv $from $to",
    "cp -a $from src/$name; mv $to $out",
    "rsync -a $from/ $to; rsync -a $from/ $to",
    "rsync -a --delete-after --remove-source-files $from/ $to",
    "cp -a $from src/$name; rsync -a --delete-after $from/ $to",
    "mkdir $to; tar c --sort=name -C $from . | other x -C $to",
    "mkdir $to; tar c -C $from . | busybox tar xo -C $to",
    "(cd $from; zip -qr - .) > $out.zip; unzip -qo $out.zip -d $to",
    "(cd $from; git init -q; git add -A; git commit -qm all); git clone -q $from $to",
    "cp -a $from src/$name; cd $to; esofs keep .; git init -q; git add -A; git commit -qm all
     touch new; git stash -u; git stash pop",
];

/// Fills a folder. Every file holds bytes of its own. Says whether a name in it could clash.
fn fill(random: &mut Rng, folder: &Path, depth: u32) -> bool {
    fn file(random: &mut Rng, path: &Path, text: &str) {
        write(path, text.replace('#', &random.u64(..).to_string()));
    }
    file(random, &folder.join("notes.txt"), "notes #\n");
    let kind = random.u8(..6);
    match kind {
        0 => file(random, &folder.join("app.db"), "SQLite format 3\0\x10\0\x01#"),
        1 => file(random, &folder.join("2024/Holiday/a.jpg"), "\u{ff}\0#"),
        2 => file(random, &folder.join("a.db"), "print(\"#\")!\n"),
        3 => file(random, &folder.join("main.strex"), "# - 1\n"),
        4 => {
            print_statement(folder, 1, "hi");
            file(random, &folder.join("1/exec/call/args/1/str/hi/.keep"), "#");
        }
        _ => {}
    }
    let mut may_clash = false;
    for name in ["result", "result.saved", "result.saved.1", "a.db.result", "inner"] {
        let (path, choice) = (folder.join(name), random.u8(..6));
        match choice {
            0 | 1 => file(random, &path, "own #\n"),
            2 if depth > 0 => may_clash |= fill(random, &path, depth - 1),
            _ => continue,
        }
        may_clash |= (2..=4).contains(&kind) && name.ends_with("result");
    }
    may_clash
}

fn contents(path: &Path) -> BTreeSet<Vec<u8>> {
    match fs::read_dir(path) {
        Ok(_) if path.ends_with(".git") => BTreeSet::new(),
        Ok(entries) => entries.flat_map(|entry| contents(&entry.unwrap().path())).collect(),
        Err(_) => fs::read(path).into_iter().collect(),
    }
}

fn no_bytes_are_lost(sight: Sight) {
    for seed in crate::seeds::seeds(4) {
        let (scratch, mut random) = (Scratch::new(), Rng::with_seed(seed));
        let mut script =
            "mkdir out; export GIT_{AUTHOR,COMMITTER}_{NAME=test,EMAIL=test@example.org}\n"
                .to_owned();
        let mut trees = Vec::new();
        for (name, tool) in TOOLS.iter().enumerate() {
            let from = scratch.path(format!("given/{name}"));
            trees.push((fill(&mut random, &from, 2), contents(&from)));
            script += &format!(
                "name={name} from=given/{name} to=mnt/{name} out=out/{name} \
                 timeout 60 bash -eo pipefail -c '{tool}' &> said.{name} && echo 0 || echo $?\n"
            );
        }
        let statuses = sight.run(&scratch, &script);
        assert_eq!(statuses.lines().count(), TOOLS.len());
        for (name, ((may_clash, files), status)) in trees.iter().zip(statuses.lines()).enumerate() {
            let said = fs::read_to_string(scratch.path(format!("said.{name}"))).unwrap();
            let case = format!("seed {seed}, `{}` ended with {status}: {said}", TOOLS[name]);
            assert!(status != "124" && (status == "0" || *may_clash), "{case}");
            let mut places = vec![format!("src/{name}"), format!("out/{name}")];
            places.extend(may_clash.then(|| "state/rescued".to_owned()));
            places.extend((status != "0").then(|| format!("given/{name}")));
            let found = places.iter().flat_map(|place| contents(&scratch.path(place))).collect();
            let lost: Vec<_> =
                files.difference(&found).map(|it| it.escape_ascii().to_string()).collect();
            assert!(lost.is_empty(), "lost {lost:?}; {case}");
        }
    }
}

#[test]
fn with_callers_in_sight() {
    no_bytes_are_lost(Sight::Full);
}

#[test]
fn with_their_system_calls_hidden() {
    no_bytes_are_lost(Sight::NoSystemCalls);
}

#[test]
fn with_no_sight_of_them() {
    no_bytes_are_lost(Sight::NoProcesses);
}
