//! The `esofs` command.

mod cli;
mod init;
mod keep;
mod machine;
mod manual;
mod mount;
mod repl;
mod run;
mod shots;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use esofs_fs::Failure;

use cli::{Cli, Command};

fn main() -> ExitCode {
    if let Some(status) = esofs_machine::serve_as_guard() {
        return status;
    }
    let (status, diagnostics) = match dispatch(Cli::parse().command) {
        Ok(()) => return ExitCode::SUCCESS,
        Err(Failure::Program(diagnostics)) => (1, diagnostics),
        Err(Failure::Environment(diagnostics)) => (2, diagnostics),
    };
    esofs_fs::report(&diagnostics);
    ExitCode::from(status)
}

fn dispatch(command: Command) -> Result<(), Failure> {
    match command {
        Command::Mount(args) => mount::mount(&args),
        Command::Unmount { dir } => Ok(esofs_fs::unmount(&dir)?),
        Command::Run(args) => run::run(&args),
        Command::Init { dir } => init::run(&dir),
        Command::Repl { language, limits } => repl::run(language, &limits),
        Command::Completions { shell } => manual::print_completions(Cli::command(), shell),
        Command::Man => manual::print_man_page(Cli::command()),
        Command::Check { paths, language } => run::check(&paths, language.chosen),
        Command::View { path, name, language } => run::view(&path, &name, language.chosen),
        Command::Unpack { code, file, dir } => {
            let unpack = if code { esofs_fs::unpack_code } else { esofs_fs::unpack };
            let source = esofs_fs::read_source(&file)?;
            esofs_fs::report(source.warning().as_slice());
            unpack(&source, &dir)
        }
        Command::Keep { dir } => keep::run(&dir),
        Command::Import { file, pick } => shots::import(&file, pick.as_deref()),
        Command::Chart { files } => shots::chart(&files),
        Command::Forget { name } => run::forget(&name),
    }
}
