//! Standard output that streams without a system call for each line.
//!
//! The first writes go straight out, so a short program starts no thread. After them, output is
//! gathered, and a thread sends on whatever has waited for a moment.

use std::io::{self, BufWriter, IsTerminal, Write};
use std::sync::Arc;
use std::time::Duration;

use esofs_grammar::Diagnostic;
use parking_lot::Mutex;
use rustix::event::{PollFd, PollFlags, poll};
use rustix::io::Errno;

const DIRECT_WRITES: u64 = 32;
const LONGEST_WAIT: Duration = Duration::from_millis(15);

/// Clones share one buffer.
#[derive(Clone)]
pub struct Output(Arc<Mutex<Buffer>>);

struct Buffer {
    writer: BufWriter<Stdout>,
    writes: u64,
}

struct Stdout {
    reader_left: bool,
}

impl Default for Output {
    fn default() -> Self {
        let writer = BufWriter::with_capacity(1 << 16, Stdout { reader_left: false });
        Self(Arc::new(Mutex::new(Buffer { writer, writes: 0 })))
    }
}

impl Output {
    pub fn write(&self, text: &str) -> io::Result<()> {
        let mut buffer = self.0.lock();
        if buffer.writer.get_ref().reader_left {
            return Err(Errno::PIPE.into());
        }
        buffer.writer.write_all(text.as_bytes())?;
        buffer.writes += 1;
        if buffer.writes == DIRECT_WRITES {
            let shared = Arc::downgrade(&self.0);
            std::thread::spawn(move || {
                // A failure leaves the bytes in the buffer, so the program meets it again.
                while shared.upgrade().map(|buffer| Self(buffer).flush()).is_some() {
                    std::thread::sleep(LONGEST_WAIT);
                }
            });
        }
        if buffer.writes <= DIRECT_WRITES { buffer.writer.flush() } else { Ok(()) }
    }

    pub fn flush(&self) -> io::Result<()> {
        self.0.lock().writer.flush()
    }

    /// Whether the other end of the pipe was closed, as `head` does when it has enough.
    pub fn reader_left(&self) -> bool {
        self.0.lock().writer.get_ref().reader_left
    }
}

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let stdout = rustix::stdio::stdout();
        loop {
            match rustix::io::write(stdout, bytes) {
                Err(Errno::AGAIN) => drop(poll(&mut [PollFd::new(&stdout, PollFlags::OUT)], None)),
                written => {
                    self.reader_left = written == Err(Errno::PIPE);
                    return Ok(written?);
                }
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Shows diagnostics on standard error, in colour on a terminal.
pub fn report(diagnostics: &[Diagnostic]) {
    let mut stderr = io::stderr().lock();
    let colour = stderr.is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|v| v.is_empty());
    for diagnostic in diagnostics {
        // With standard error gone there is nobody left to tell.
        let _ = stderr.write_all(diagnostic.render(colour).as_bytes());
    }
}
