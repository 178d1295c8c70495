//! Any name and any code is refused with a message, or gives plain folders that come back from
//! their own code.

#![no_main]

use esofs_dirlang::{Folder, check, code, compiled_js, parse_code};
use esofs_grammar::{Diagnostic, Source};

fn unpack(text: &[u8]) -> Result<Folder, Vec<Diagnostic>> {
    parse_code(&Source::decode("fuzz", text).map_err(|error| vec![error])?)
}

fn assert_comes_back(program: &Folder) {
    let text = code(program, "fuzz").expect("a program has no code");
    let plain = match unpack(text.as_bytes()) {
        // A stand-in is deeper than what it stands for.
        Err(errors) if errors[0].message.contains("nesting limit") => return,
        plain => plain.expect("its own code is refused"),
    };
    assert!(compiled_js(&plain, "fuzz").is_ok());
    let again = code(&plain, "fuzz").expect("plain folders have no code");
    let copy = unpack(again.as_bytes()).expect("the code of plain folders is refused");
    assert_eq!(code(&copy, "fuzz").unwrap(), again);
}

fn read(bytes: &[u8]) {
    let line = Folder::new("fuzz", [Folder::new([b"1: ", bytes].concat(), [])]);
    let mut said = check(&line, "fuzz");
    if compiled_js(&line, "fuzz").is_ok() {
        assert_comes_back(&line);
    }
    match unpack(bytes) {
        Ok(program) => assert_comes_back(&program),
        Err(errors) => said.extend(errors),
    }
    assert!(said.iter().all(|it| !it.render(false).is_empty()));
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // On the caller's own stack, where nothing but the nesting limit guards the parser.
    let _ = esofs_grammar::dirlang::parse(&String::from_utf8_lossy(bytes));
    // One deep stack for all the rest, as making one takes longer than a parse.
    esofs_host::on_deep_stack(|| read(bytes));
});
