//! Runs a program in each of the VM's modes, and under Node.

use std::io::{Seek, Write};
use std::process::Command;

use esofs_dirlang::{Folder, compiled_js, parse_outline};
use esofs_grammar::{Diagnostic, Source};
use esofs_host::{Limits, Script, Settings, Tier};

pub const DEFAULT: Settings = Settings::new(Limits::MOUNT);
pub const TIERS: [Settings; 3] =
    [Settings { tier: Tier::Off, ..DEFAULT }, Settings { tier: Tier::Eager, ..DEFAULT }, DEFAULT];
/// Slow, so they are for programs that allocate little.
pub const COLLECTING: [Settings; 2] =
    [Settings { collect_always: true, ..TIERS[0] }, Settings { collect_always: true, ..TIERS[1] }];

/// Ends the output of a program that fails, as Node words its errors differently.
pub const FAILED: &str = "<failed>\n";

pub fn mode(settings: &Settings) -> String {
    format!("tier {:?}, collect_always {}", settings.tier, settings.collect_always)
}

pub fn from_outline(text: &str) -> Folder {
    parse_outline(&Source::decode("test.outline", text.as_bytes()).unwrap()).unwrap()
}

pub fn rendered(diagnostics: &[Diagnostic]) -> String {
    diagnostics.iter().map(|diagnostic| diagnostic.render(false)).collect()
}

/// What the program prints, and its errors as they are shown.
pub fn run(program: &Folder, input: &str, settings: Settings) -> (String, String) {
    let script = Script::new(input);
    let errors =
        esofs_dirlang::run(program, "prog", &script.host(settings)).err().unwrap_or_default();
    (script.take_output(), rendered(&errors))
}

pub fn javascript(program: &Folder) -> String {
    compiled_js(program, "prog").unwrap_or_else(|errors| panic!("{}", rendered(&errors)))
}

/// What the script prints. It must succeed.
pub fn node(script: &str, input: &str) -> String {
    let mut file = tempfile::Builder::new().suffix(".js").tempfile().unwrap();
    file.write_all(script.as_bytes()).unwrap();
    let mut stdin = tempfile::tempfile().unwrap();
    stdin.write_all(input.as_bytes()).and_then(|()| stdin.rewind()).unwrap();
    let mut command = Command::new("node");
    command
        .arg(file.path())
        .env("TZ", "UTC")
        .env("LC_ALL", "en_US.UTF-8")
        .env_remove("FORCE_COLOR");
    let run = command.stdin(stdin).output().expect("these tests need `node`");
    assert!(run.status.success(), "{}", String::from_utf8_lossy(&run.stderr));
    String::from_utf8(run.stdout).unwrap()
}

/// What each program's `compiled.js` prints, all in one process.
pub fn under_node(programs: &[Folder]) -> Vec<String> {
    const END: &str = "<end>";
    let failed = FAILED.trim_end();
    let guarded = programs.iter().map(javascript).map(|script| {
        format!("try {{ (() => {{ {script} }})() }} catch {{ console.log('{failed}') }} console.log('{END}');\n")
    });
    let output = node(&guarded.collect::<String>(), "");
    let outputs: Vec<String> =
        output.split_terminator(&format!("{END}\n")).map(str::to_owned).collect();
    assert_eq!(outputs.len(), programs.len());
    outputs
}

/// The first line that differs, if one does.
pub fn difference(actual: &str, expected: &str) -> Option<String> {
    let same =
        actual.lines().zip(expected.lines()).take_while(|(left, right)| left == right).count();
    let line = |text: &str| text.lines().nth(same).unwrap_or("(nothing)").to_owned();
    (actual != expected).then(|| {
        format!("line {}\n   printed: {}\n  expected: {}", same + 1, line(actual), line(expected))
    })
}
