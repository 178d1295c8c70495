//! Shell completions and the man page, both made from the command line's own definition.

use std::io;

use clap::Command;
use clap_complete::Shell;
use clap_mangen::Man;
use esofs_fs::{Failure, Output};

use crate::run::{finish, unwritable};

const DESCRIPTION: &str = ".SH DESCRIPTION
esofs lays itself over a folder, whose files stay plain files. Each program in it gains a virtual
file that holds its output:
.I result
in a program's folder, or
.I X.strex.result
beside a program's file. The nodes in
.I dev/machine
drive an espresso machine, which is simulated unless a machine file is given.
";

const LAST_SECTIONS: &str = r".SH ENVIRONMENT
.TP
.B ESOFS_STATE_DIR
The state folder, which holds stored variables, shots, logs and REPL history.
The default is $XDG_STATE_HOME/esofs, or ~/.local/state/esofs.
.TP
.B ESOFS_JIT
With the value off, no program is compiled to native code.
.TP
.B RUST_LOG
How much a mount logs, such as debug.
.TP
.B NO_COLOR
If set, diagnostics have no colour.
.SH SEE ALSO
.BR fusermount3 (1).
The full manual is in /usr/share/doc/esofs, or in docs/ of the source.
";

pub fn print_completions(mut command: Command, shell: Shell) -> Result<(), Failure> {
    let mut script = Vec::new();
    let name = command.get_name().to_owned();
    clap_complete::generate(shell, &mut command, name, &mut script);
    print(&String::from_utf8_lossy(&script))
}

/// One page, with a section for each subcommand.
pub fn print_man_page(command: Command) -> Result<(), Failure> {
    let mut command = command.disable_help_subcommand(true);
    command.build();
    let whole = Man::new(command.clone());
    let mut page = roff(|page| {
        whole.render_title(page)?;
        whole.render_name_section(page)?;
        whole.render_synopsis_section(page)
    });
    page += &format!("{DESCRIPTION}{}", examples(&command));
    for subcommand in command.get_subcommands().filter(|subcommand| !subcommand.is_hide_set()) {
        let part = Man::new(subcommand.clone());
        let text = roff(|text| {
            part.render_synopsis_section(text)?;
            part.render_description_section(text)?;
            part.render_options_section(text)
        });
        page += &format!(".SH {}\n", subcommand.get_name().to_uppercase());
        page.extend(text.split_inclusive('\n').map(|line| match line.starts_with(".SH") {
            true => ".PP\n",
            false => line,
        }));
        page += &examples(subcommand);
    }
    print(&(page + LAST_SECTIONS))
}

fn print(text: &str) -> Result<(), Failure> {
    let output = Output::default();
    let written = output.write(text).map_err(|error| vec![unwritable(&error)]);
    finish(&output, written)
}

fn roff(render: impl FnOnce(&mut Vec<u8>) -> io::Result<()>) -> String {
    let mut bytes = Vec::new();
    render(&mut bytes).expect("writing to memory does not fail");
    String::from_utf8_lossy(&bytes).into_owned()
}

/// The text after the options. Its indented lines are commands, which must copy and paste.
fn examples(command: &Command) -> String {
    let text = command.get_after_help().map(ToString::to_string).unwrap_or_default();
    let text = text.replace('\\', r"\e").replace('-', r"\-").replace('\'', r"\(aq");
    let lines = text.lines().map(|line| match line.chars().next() {
        None => ".PP\n".to_owned(),
        Some(' ') => format!(".nf\n{line}\n.fi\n"),
        Some(_) => format!("\\&{line}\n"),
    });
    format!(".PP\n{}", String::from_iter(lines))
}
