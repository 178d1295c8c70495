//! Turns the bytes written to a node into commands.
//!
//! A refusal must fail the `write` itself, and `printf` sends no newline, so text is obeyed as soon
//! as it makes a whole command. If more of the same line follows, a number is written again with
//! its new digits. Text that could only be the start of a command waits for the rest.

use esofs_grammar::quoted;
use rustix::io::Errno;

use super::{Node, Programs, Refusal};
use crate::controller::Controller;
use crate::{Channel, Machine};

/// As long as a path can be.
const LONGEST_LINE: usize = 4096;
const COMMANDS: [&str; 4] = ["stop", "release", "reset", "tare"];

pub struct Writer {
    machine: Machine,
    node: Node,
    /// What has come since the last newline.
    line: Vec<u8>,
    line_is_obeyed: bool,
    has_obeyed: bool,
}

impl Writer {
    pub(super) fn new(machine: Machine, node: Node) -> Self {
        Self { machine, node, line: Vec::new(), line_is_obeyed: false, has_obeyed: false }
    }

    /// Obeys each line in `bytes`, up to the first that is refused. A write at offset 0 starts afresh.
    pub fn write(
        &mut self,
        offset: u64,
        bytes: &[u8],
        programs: &dyn Programs,
    ) -> Result<(), Refusal> {
        if offset == 0 {
            self.start_line();
        }
        let mut pieces = bytes.split_inclusive(|&byte| byte == b'\n');
        pieces.try_for_each(|piece| self.take(piece, programs)).map_err(|refusal| {
            self.start_line();
            self.logged(refusal)
        })
    }

    /// Fails if half a command is still waiting. It goes on waiting, as a copy of the file may be open.
    pub fn flush(&mut self) -> Result<(), Refusal> {
        match text_of(&self.line) {
            text if self.line_is_obeyed || text.is_empty() => Ok(()),
            text => Err(self.logged(Refusal::invalid(format!("{} is unfinished", quoted(&text))))),
        }
    }

    fn logged(&self, refusal: Refusal) -> Refusal {
        self.machine.shared().note(format!("refused a write to `{}`: {refusal}", self.node.name()));
        refusal
    }

    fn start_line(&mut self) {
        self.line.clear();
        self.line_is_obeyed = false;
    }

    fn take(&mut self, piece: &[u8], programs: &dyn Programs) -> Result<(), Refusal> {
        if !self.node.is_writable() {
            return Err(Refusal::new(Errno::ACCESS, "it can only be read"));
        }
        if self.line.len() + piece.len() > LONGEST_LINE {
            return Err(Refusal::invalid(format!("the line is over {LONGEST_LINE} bytes long")));
        }
        let is_whole = piece.ends_with(b"\n");
        self.line.extend(piece);
        let (text, added) = (text_of(&self.line), text_of(piece));
        let is_padding = if text.is_empty() {
            self.has_obeyed || !is_whole
        } else {
            self.line_is_obeyed && added.is_empty()
        };
        if !is_padding {
            self.line_is_obeyed = match self.node {
                Node::Channel(channel) => self.take_number(channel, &text, &added, is_whole)?,
                Node::Ctl => self.take_command(&text, is_whole)?,
                _ => self.take_path(&text, is_whole, programs)?,
            };
            self.has_obeyed |= self.line_is_obeyed;
        }
        let can_grow = matches!(self.node, Node::Channel(channel) if channel != Channel::Button);
        if is_whole || (self.line_is_obeyed && !can_grow) {
            self.start_line();
        }
        Ok(())
    }

    /// Like its siblings, it gives `false` for text that waits for more.
    fn take_number(
        &mut self,
        channel: Channel,
        text: &str,
        added: &str,
        is_whole: bool,
    ) -> Result<bool, Refusal> {
        if text == "." && !is_whole {
            return Ok(false);
        }
        let value = self.parse(channel, text);
        if value.is_err() && self.line_is_obeyed {
            // The start of a refused number has been obeyed, and must not stay in force.
            self.set(channel, 0.0)?;
            // `1` and later `0` down one open file is someone turning it off.
            if added == "0" {
                self.line.clear();
                return Ok(false);
            }
        }
        self.set(channel, value?).map(|()| true)
    }

    fn parse(&self, channel: Channel, text: &str) -> Result<f32, Refusal> {
        let value = text.parse().map_err(|_| {
            Refusal::invalid(format!("expected one number such as 0.5, found {}", shown(text)))
        })?;
        match channel {
            Channel::Button if value == 0.0 || value == 1.0 => Ok(()),
            Channel::Button => Err(format!("BUTTON takes 0 or 1, not {value}")),
            _ => channel.vet(value, &self.machine.shared().limits),
        }
        .map_or_else(|why| Err(Refusal::invalid(why)), |()| Ok(value))
    }

    fn set(&self, channel: Channel, value: f32) -> Result<(), Refusal> {
        self.with(|controller| {
            if channel == Channel::Button {
                Refusal::in_a_fault(controller)?;
                if value == 1.0 {
                    controller.press();
                }
            } else {
                Refusal::if_it_drives_itself(controller)?;
                Refusal::unless_idle(controller)?;
                let pumps = matches!(
                    channel,
                    Channel::Pump | Channel::TargetPressure | Channel::TargetFlow
                );
                Refusal::if_hindered(controller, false, pumps && value > 0.0)?;
                controller.set(channel, value);
                controller.apply();
            }
            Ok(())
        })
    }

    fn take_command(&self, text: &str, is_whole: bool) -> Result<bool, Refusal> {
        match text.to_ascii_lowercase().as_str() {
            "stop" => self.machine.stop(),
            "release" => self.machine.release(),
            "reset" => self.with(|controller| {
                let standing =
                    |cause| Refusal::new(Errno::IO, format!("the cause is still there: {cause}"));
                controller.reset().map_err(standing)
            })?,
            "tare" => self.with(|controller| {
                Refusal::if_it_drives_itself(controller)?;
                Refusal::unless_idle(controller).map(|()| controller.tare())
            })?,
            start if !is_whole && COMMANDS.iter().any(|it| it.starts_with(start)) => {
                return Ok(false);
            }
            _ => {
                let why =
                    format!("expected `stop`, `release`, `reset` or `tare`, found {}", shown(text));
                return Err(Refusal::invalid(why));
            }
        }
        self.machine.shared().note(format!("ctl: {text}"));
        Ok(true)
    }

    fn take_path(
        &self,
        path: &str,
        is_whole: bool,
        programs: &dyn Programs,
    ) -> Result<bool, Refusal> {
        let stops = self.with(|it| Refusal::unless_idle(it).map(|()| it.stops()))?;
        if path.is_empty() {
            return Err(Refusal::invalid("expected the path of a BEANS program, found nothing"));
        }
        // A piece may end in the middle of a character.
        let start = path.trim_end_matches(char::REPLACEMENT_CHARACTER);
        let source = match programs.load(path) {
            Ok(source) => source,
            Err(_) if !is_whole && programs.begins_a_path(start) && !names_a_file(path) => {
                return Ok(false);
            }
            Err(error) => return Err(Refusal::invalid(error)),
        };
        self.machine.launch(source, path, None, stops).map(|()| true)
    }

    fn with<T>(
        &self,
        work: impl FnOnce(&mut Controller) -> Result<T, Refusal>,
    ) -> Result<T, Refusal> {
        self.machine.shared().wake();
        self.machine.shared().with(work).unwrap_or_else(|| Err(Refusal::closed()))
    }
}

/// Whether a path has an ending that nothing would be added to.
fn names_a_file(path: &str) -> bool {
    let name = path.rsplit('/').next().unwrap_or(path).to_ascii_lowercase();
    let is_unfinished = |ending: &str| ending.len() < "beans".len() && "beans".starts_with(ending);
    name.rsplit_once('.').is_some_and(|(_, ending)| !is_unfinished(ending))
}

fn text_of(bytes: &[u8]) -> String {
    let is_padding = |letter: char| letter.is_whitespace() || letter == '\u{feff}';
    String::from_utf8_lossy(bytes).trim_matches(is_padding).to_owned()
}

fn shown(text: &str) -> String {
    if text.is_empty() {
        "nothing".to_owned()
    } else {
        quoted(&text.replace(char::is_control, "?"))
    }
}
