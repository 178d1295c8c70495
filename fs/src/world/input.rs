//! A program's input, line by line.

use std::io::IsTerminal;
use std::sync::Arc;
use std::time::{Duration, Instant};

use esofs_grammar::MAX_SOURCE_BYTES;
use esofs_host::Interrupt;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;

use super::clock;

pub(super) enum Input {
    Text {
        text: Arc<str>,
        read: usize,
    },
    /// `if_empty` stands in for a standard input that ends before its first byte.
    Stdin {
        buffer: Vec<u8>,
        read: usize,
        if_empty: Option<Arc<str>>,
    },
}

impl Input {
    pub fn text(text: Arc<str>) -> Self {
        Self::Text { text, read: 0 }
    }

    /// A pipe or a file on standard input wins over an `input` file, and that over a terminal.
    pub fn stdin_or(file: Option<Arc<str>>) -> Self {
        match file {
            Some(file) if std::io::stdin().is_terminal() => Self::text(file),
            if_empty => Self::Stdin { buffer: Vec::new(), read: 0, if_empty },
        }
    }

    /// Whether the next line has to be waited for.
    pub fn may_block(&self) -> bool {
        matches!(self, Self::Stdin { buffer, read, .. } if !buffer[*read..].contains(&b'\n'))
    }

    /// Whether input has come, or ended, within this time.
    pub fn wait(&self, at_most: Duration, interrupt: &Interrupt) -> bool {
        !self.may_block() || await_stdin(at_most, interrupt)
    }

    pub fn next_line(&mut self, interrupt: &Interrupt) -> Option<String> {
        if self.may_block()
            && let Self::Stdin { buffer, read, if_empty } = self
        {
            buffer.drain(..std::mem::take(read));
            fill_line(buffer, interrupt);
            if let Some(file) = if_empty.take().filter(|_| buffer.is_empty()) {
                *self = Self::text(file);
            }
        }
        let (bytes, read) = match self {
            Self::Text { text, read } => (text.as_bytes(), read),
            Self::Stdin { buffer, read, .. } => (&buffer[..], read),
        };
        let line = bytes[*read..].split_inclusive(|&byte| byte == b'\n').next()?;
        *read += line.len();
        let line = line.strip_suffix(b"\n").unwrap_or(line);
        Some(decode(line.strip_suffix(b"\r").unwrap_or(line)))
    }
}

/// Reads standard input up to a line's end. A line with no end is cut, so it cannot fill memory.
fn fill_line(buffer: &mut Vec<u8>, interrupt: &Interrupt) {
    let stdin = rustix::stdio::stdin();
    let mut chunk = [0; 8192];
    while buffer.len() < MAX_SOURCE_BYTES && await_stdin(Duration::MAX, interrupt) {
        match rustix::io::read(stdin, &mut chunk) {
            Err(Errno::INTR | Errno::AGAIN) => {}
            Ok(0) | Err(_) => return,
            Ok(length) => {
                buffer.extend(&chunk[..length]);
                if chunk[..length].contains(&b'\n') {
                    return;
                }
            }
        }
    }
}

fn await_stdin(at_most: Duration, interrupt: &Interrupt) -> bool {
    let (stdin, started) = (rustix::stdio::stdin(), Instant::now());
    while interrupt.reason().is_none() {
        let left = at_most.saturating_sub(started.elapsed());
        let wait = Timespec::try_from(left.min(clock::PATIENCE * 5)).ok();
        match poll(&mut [PollFd::new(&stdin, PollFlags::IN)], wait.as_ref()) {
            Ok(0) if left.is_zero() => break,
            Ok(0) | Err(Errno::INTR) => {}
            _ => return true,
        }
    }
    false
}

/// An `input` file is data, so unlike source it keeps its spaces.
pub(crate) fn decode_input(bytes: &[u8]) -> String {
    decode(bytes).replace("\r\n", "\n").replace('\r', "\n")
}

/// By the byte-order mark, else as UTF-8, else as Windows-1252.
fn decode(bytes: &[u8]) -> String {
    let guess = match std::str::from_utf8(bytes) {
        Ok(_) => encoding_rs::UTF_8,
        Err(_) => encoding_rs::WINDOWS_1252,
    };
    guess.decode(bytes).0.into_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_to_save_a_file_gives_the_same_lines() {
        let files: [&[u8]; 4] = [
            "é \n\nb".as_bytes(),
            b"\xef\xbb\xbf\xc3\xa9 \r\n\r\nb\r\n",
            b"\xe9 \r\rb\r",
            b"\xff\xfe\xe9\0 \0\n\0\n\0b\0",
        ];
        for file in files {
            let mut input = Input::text(decode_input(file).into());
            let lines: Vec<_> =
                std::iter::from_fn(|| input.next_line(&Interrupt::default())).collect();
            assert_eq!(lines, ["é ", "", "b"]);
        }
    }
}
