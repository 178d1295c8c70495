//! Generates a parser from each `.lalrpop` file under `src/`.

#[allow(clippy::disallowed_macros, reason = "this is how a build script speaks to Cargo")]
fn main() -> Result<(), Box<dyn std::error::Error>> {
    // The whole folder, so that a new grammar is found. One that has not changed is skipped.
    println!("cargo::rerun-if-changed=src");
    lalrpop::Configuration::new().use_cargo_dir_conventions().process()
}
