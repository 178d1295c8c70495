//! `esofs run --machine`: one program on a real or simulated machine, in real time.

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;
use std::sync::mpsc::RecvTimeoutError;
use std::time::Duration;

use esofs_fs::{Failure, report};
use esofs_grammar::{Diagnostic, Source};
use esofs_host::{Limits, Reason, Script, Settings};
use esofs_machine::{Channel, Machine, Options, Running, Status};
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP};
use signal_hook::iterator::Signals;

const REDRAW_EVERY: Duration = Duration::from_millis(100);

/// Everything is off when this returns, the boiler included.
pub fn run(
    machine_file: Source,
    program: &Source,
    limits: Limits,
    state_dir: Option<PathBuf>,
) -> Result<(), Failure> {
    let options = Options { file: Some(machine_file), state_dir, ..Options::default() };
    let machine = Machine::open(options).map_err(Failure::Environment)?;
    let verdict = brew(&machine, program, limits);
    machine.shut_down();
    verdict
}

fn brew(machine: &Machine, program: &Source, limits: Limits) -> Result<(), Failure> {
    let host = Script::new("").host(Settings::new(limits));
    if let Some(limit) = limits.time {
        let (machine, interrupt) = (machine.clone(), host.interrupt().clone());
        std::thread::spawn(move || {
            std::thread::sleep(limit);
            interrupt.trip(Reason::OutOfTime);
            // For good, as a stop would miss a program that is about to start.
            machine.shut_down();
        });
    }
    let checked = machine.check_within(program.clone(), &host).map_err(Failure::Program)?;
    report(checked.warnings());
    shut_down_on_signals(machine.clone()).map_err(environment)?;
    let (reads_button, waits_for_button) = (checked.reads_button(), checked.waits_for_button());
    let in_time =
        |failure| host.poll().map_or_else(|late| Failure::Program(vec![late]), |()| failure);
    let running =
        machine.start(checked, program.path()).map_err(|why| in_time(environment(why)))?;
    if reads_button || waits_for_button {
        press_on_enter(machine.clone(), !reads_button && !io::stdin().is_terminal());
    }
    follow(machine, &running);
    let listing = running.finish().map_err(|failure| in_time(Failure::Program(vec![failure])))?;
    print(&listing);
    Ok(())
}

fn environment(error: impl ToString) -> Failure {
    Failure::Environment(vec![Diagnostic::error(error.to_string())])
}

/// On its own thread, as the main one may be stuck behind a full pipe. Ctrl-Z counts too: a
/// suspended process could not watch the pump.
fn shut_down_on_signals(machine: Machine) -> io::Result<()> {
    let mut signals = Signals::new([SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGTSTP])?;
    std::thread::Builder::new().name("signals".to_owned()).spawn(move || {
        let mut signals = signals.forever();
        signals.next();
        machine.shut_down();
        signals.next();
        std::process::exit(1);
    })?;
    Ok(())
}

/// Each line of standard input is a press. A script's lines come all at once, so with `are_queued`
/// each is kept for the next `wait_button`.
fn press_on_enter(machine: Machine, are_queued: bool) {
    // A background job that read its terminal would be suspended.
    let foreground = rustix::termios::tcgetpgrp(io::stdin());
    if foreground.is_ok_and(|group| group != rustix::process::getpgrp()) {
        return;
    }
    std::thread::spawn(move || {
        for _ in io::stdin().lines().map_while(Result::ok) {
            if are_queued {
                machine.await_wait_button();
            }
            machine.press_button();
        }
    });
}

/// Prints each call's line until the program ends, with a live line below them on a terminal.
fn follow(machine: &Machine, running: &Running) {
    let has_terminal = io::stderr().is_terminal();
    let draw = |line: &str| {
        if has_terminal {
            let _ = io::stderr().write_all(format!("\r{line}\x1b[K").as_bytes());
        }
    };
    loop {
        match running.calls.recv_timeout(REDRAW_EVERY) {
            Ok(line) => {
                draw("");
                print(&line);
            }
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return draw(""),
        }
        if has_terminal && let Some(status) = machine.status() {
            draw(&live_line(&status, terminal_width()));
        }
    }
}

/// A reader that has left is no reason to spoil the shot.
fn print(text: &str) {
    let _ = io::stdout().write_all(text.as_bytes());
}

fn terminal_width() -> usize {
    let columns = rustix::termios::tcgetwinsize(io::stderr()).map_or(0, |size| size.ws_col);
    if columns == 0 { 80 } else { columns.into() }
}

/// It must not wrap, or it could not be drawn over.
fn live_line(status: &Status, width: usize) -> String {
    let shown =
        [Channel::Time, Channel::Pressure, Channel::Flow, Channel::Weight, Channel::Temperature];
    let readings = shown.into_iter().filter(|&channel| !status.values[channel].is_nan());
    let mut line: String = readings
        .map(|channel| format!("{:5.1}{}  ", status.values[channel], channel.unit()))
        .collect();
    line += match status.stage {
        Some("wait_button") => "press Enter",
        stage => stage.unwrap_or_default(),
    };
    line.chars().take(width - 1).collect()
}
