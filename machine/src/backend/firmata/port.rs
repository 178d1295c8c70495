//! The serial port, set never to block.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

use esofs_grammar::Diagnostic;
use rustix::termios::{self, ControlModes, InputModes, OptionalActions, QueueSelector};

use super::protocol::{Decoder, Message};
use crate::backend::hold::{cannot_use, device_options, hold, is_passing};

pub(super) struct Port {
    pub file: File,
    decoder: Decoder,
}

impl Port {
    /// Takes the port, and drops whatever an earlier holder left unread.
    pub fn open(path: &Path, baud: u32) -> Result<Self, Diagnostic> {
        let file = hold(path, device_options().read(true).write(true))?;
        if !termios::isatty(&file) {
            return Err(Diagnostic::error(format!("{} is not a serial port", path.display())));
        }
        configure(&file, baud).map_err(|error| cannot_use(path, &error))?;
        Ok(Self { file, decoder: Decoder::default() })
    }

    pub fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.file.write_all(bytes)
    }

    /// What has arrived, up to as much as the kernel buffers.
    pub fn receive(&mut self) -> io::Result<Vec<Message>> {
        let mut bytes = [0; 4096];
        match self.file.read(&mut bytes) {
            Ok(0) => Err(io::Error::other("it was unplugged")),
            Ok(length) => {
                Ok(bytes[..length].iter().filter_map(|&it| self.decoder.push(it)).collect())
            }
            Err(error) if is_passing(&error) => Ok(Vec::new()),
            Err(error) => Err(error),
        }
    }
}

fn configure(file: &File, baud: u32) -> io::Result<()> {
    let mut settings = termios::tcgetattr(file)?;
    settings.make_raw();
    settings.set_speed(baud)?;
    settings.input_modes -= InputModes::IXOFF;
    settings.control_modes -= ControlModes::CRTSCTS | ControlModes::CSTOPB;
    settings.control_modes |= ControlModes::CLOCAL | ControlModes::CREAD;
    termios::tcsetattr(file, OptionalActions::Now, &settings)?;
    Ok(termios::tcflush(file, QueueSelector::IFlush)?)
}
