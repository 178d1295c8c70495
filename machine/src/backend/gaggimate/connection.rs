//! The back end, and the thread that keeps it connected.

use std::fs::File;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io;
use std::net::ToSocketAddrs;
use std::os::fd::OwnedFd;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram};
use std::sync::Arc;
use std::time::{Duration, Instant};

use esofs_grammar::{Diagnostic, Place};

use super::link::Link;
use crate::Channel;
use crate::backend::websocket::Socket;
use crate::backend::{Backend, LinkLost, Outputs, Readings};

/// It speaks twice a second, over Wi-Fi.
const LEAST_SILENCE: Duration = Duration::from_secs(3);
const RETRY_EVERY: Duration = Duration::from_millis(500);
/// The guard of a killed holder keeps the machine until it has stopped it.
const HOLD_PATIENCE: Duration = Duration::from_secs(2);

pub(crate) struct GaggiMate {
    link: Arc<Link>,
    has_pressure_sensor: bool,
}

impl GaggiMate {
    /// It changes nothing on the machine. `place` is that of the address in the machine file.
    pub fn open(address: &str, place: &Place, silence: Duration) -> Result<Self, Diagnostic> {
        let refuse = |why: String, help: &str| Diagnostic::error(why).at(place.clone()).help(help);
        let unreachable = |why: String| {
            refuse(
                format!("no GaggiMate answered at {address}: {why}"),
                "check that it is on, and that its page opens in a browser",
            )
        };
        let hold = hold(address).map_err(|error| match error.kind() {
            io::ErrorKind::AddrInUse => refuse(
                format!("another process holds this machine: {address} is in use"),
                "unmount or stop the other esofs, or write to its `dev/machine/run`",
            ),
            _ => unreachable(error.to_string()),
        })?;
        let link = Arc::new(Link::new(address.to_owned(), hold, silence));
        let (own, patience) = (link.clone(), silence.max(LEAST_SILENCE));
        let stay_connected = move || {
            while converse(&own, patience).is_err_and(|error| own.lose(error.to_string())) {
                std::thread::sleep(RETRY_EVERY);
            }
        };
        let thread = std::thread::Builder::new().name("gaggimate".to_owned());
        thread.spawn(stay_connected).map_err(|error| unreachable(error.to_string()))?;
        let mut machine = Self { link, has_pressure_sensor: false };
        let status = machine.link.await_first_status(3 * patience).map_err(unreachable)?;
        machine.has_pressure_sensor = status.has_pressure_sensor;
        Ok(machine)
    }

    pub fn link(&self) -> Arc<Link> {
        self.link.clone()
    }
}

/// There is no file to lock, so this binds a local socket that is named after the machine. Such a
/// name goes with its last descriptor.
fn hold(address: &str) -> io::Result<File> {
    let mut hasher = DefaultHasher::new();
    address.to_socket_addrs()?.min().hash(&mut hasher);
    let name = SocketAddr::from_abstract_name(format!("esofs-gaggimate-{:x}", hasher.finish()))?;
    let started = Instant::now();
    loop {
        match UnixDatagram::bind_addr(&name) {
            Err(_) if started.elapsed() < HOLD_PATIENCE => std::thread::sleep(HOLD_PATIENCE / 40),
            bound => return bound.map(|socket| OwnedFd::from(socket).into()),
        }
    }
}

/// Returns when the link is closed or fails.
fn converse(link: &Link, patience: Duration) -> io::Result<()> {
    let mut socket = Socket::connect(&link.address)?;
    let mut heard = Instant::now();
    while let Some(outbox) = link.take_outbox() {
        outbox.iter().try_for_each(|message| socket.send(message))?;
        let message = socket.receive()?.and_then(|text| serde_json::from_str(&text).ok());
        if message.is_some_and(|message| link.hear(message)) {
            heard = Instant::now();
        } else if heard.elapsed() > patience {
            return Err(io::Error::other("it has stopped answering"));
        }
    }
    Ok(())
}

impl Backend for GaggiMate {
    fn has(&self, device: Channel) -> bool {
        !device.is_contact() && (device != Channel::Pressure || self.has_pressure_sensor)
    }

    fn sense(&mut self, _seconds: f32) -> Result<Readings, LinkLost> {
        self.link.sense()
    }

    /// It has no live control.
    fn drive(&mut self, _outputs: Outputs) -> Result<(), LinkLost> {
        Ok(())
    }
}

impl Drop for GaggiMate {
    fn drop(&mut self) {
        self.link.close();
    }
}
