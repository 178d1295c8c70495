//! An Arduino or ESP32 with stock Firmata, on a serial port.

mod board;
mod greeting;
mod link;
mod model;
mod pins;
mod port;
mod protocol;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::JoinHandle;
use std::time::Duration;

pub(crate) use board::Board;
use esofs_grammar::Diagnostic;
use link::Link;
pub(crate) use pins::{InputPin, OutputPin};
pub use protocol::{Capabilities, Decoder, Message, Mode};

use super::{Backend, LinkLost, Outputs, Readings};
use crate::Channel;

const RETRY_EVERY: Duration = Duration::from_millis(500);

pub(crate) struct Firmata {
    board: Arc<Board>,
    link: Result<Link, LinkLost>,
    /// While the link is lost, a thread tries to make a new one. Its first act is to send zeros.
    mender: Option<JoinHandle<Option<Link>>>,
    cancelled: Arc<AtomicBool>,
}

impl Firmata {
    pub fn open(board: Board) -> Result<Self, Diagnostic> {
        let cancelled = Arc::default();
        let link = Link::open(&board, &cancelled)?;
        Ok(Self { board: Arc::new(board), link: Ok(link), mender: None, cancelled })
    }

    fn talk<T>(
        &mut self,
        work: impl FnOnce(&mut Link, &Board) -> Result<T, LinkLost>,
    ) -> Result<T, LinkLost> {
        if let Some(mender) = self.mender.take_if(|mender| mender.is_finished())
            && let Ok(Some(link)) = mender.join()
        {
            self.link = Ok(link);
        }
        let link = self.link.as_mut().map_err(|lost| lost.clone())?;
        work(link, &self.board).inspect_err(|lost| {
            let broken = std::mem::replace(&mut self.link, Err(lost.clone()));
            let (board, cancelled) = (self.board.clone(), self.cancelled.clone());
            let mend = move || {
                // This sends zeros in case the board still listens, which may take a while.
                drop(broken);
                while !cancelled.load(Ordering::Relaxed) {
                    match Link::open(&board, &cancelled) {
                        Ok(link) => return Some(link),
                        Err(_) => std::thread::park_timeout(RETRY_EVERY),
                    }
                }
                None
            };
            self.mender = std::thread::Builder::new().name("firmata".to_owned()).spawn(mend).ok();
        })
    }
}

impl Backend for Firmata {
    fn has(&self, device: Channel) -> bool {
        self.board.wiring.has(device)
    }

    fn sense(&mut self, _seconds: f32) -> Result<Readings, LinkLost> {
        self.talk(Link::sense)
    }

    fn drive(&mut self, outputs: Outputs) -> Result<(), LinkLost> {
        self.talk(|link, board| link.drive(board, &outputs))
    }
}

impl Drop for Firmata {
    fn drop(&mut self) {
        self.cancelled.store(true, Ordering::Relaxed);
        if let Some(mender) = self.mender.take() {
            mender.thread().unpark();
            let _ = mender.join();
        }
    }
}
