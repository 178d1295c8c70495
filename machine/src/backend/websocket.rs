//! A WebSocket on a plain TCP connection, none of whose calls waits for long.

use std::io;
use std::net::{TcpStream, ToSocketAddrs};
use std::time::{Duration, Instant};

use tungstenite::protocol::WebSocketConfig;
use tungstenite::{Error, Message, WebSocket};

use super::hold::is_passing;

const PATIENCE: Duration = Duration::from_secs(3);
/// How long a read waits, and so the longest that a message to send does.
const LISTEN_FOR: Duration = Duration::from_millis(10);
const LONGEST_MESSAGE: usize = 1 << 20;

pub(super) struct Socket(WebSocket<TcpStream>);

impl Socket {
    /// `address` is a host and a port.
    pub fn connect(address: &str) -> io::Result<Self> {
        let mut stream = Err(io::Error::other("its name has no address"));
        for candidate in address.to_socket_addrs()? {
            stream = stream.or_else(|_| TcpStream::connect_timeout(&candidate, PATIENCE));
        }
        let stream = stream?;
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(PATIENCE))?;
        stream.set_write_timeout(Some(PATIENCE))?;
        let config = WebSocketConfig::default()
            .max_message_size(Some(LONGEST_MESSAGE))
            .max_frame_size(Some(LONGEST_MESSAGE));
        let (socket, _) = tungstenite::client::client_with_config(
            format!("ws://{address}/ws"),
            stream,
            Some(config),
        )
        .map_err(|error| io::Error::other(format!("it has no WebSocket at /ws ({error})")))?;
        socket.get_ref().set_read_timeout(Some(LISTEN_FOR))?;
        Ok(Self(socket))
    }

    pub fn send(&mut self, text: &str) -> io::Result<()> {
        self.0.send(Message::text(text)).map_err(io::Error::other)
    }

    /// `None` if no text has come.
    pub fn receive(&mut self) -> io::Result<Option<String>> {
        match self.0.read() {
            Ok(Message::Text(text)) => Ok(Some(text.to_string())),
            Ok(Message::Close(_)) | Err(Error::ConnectionClosed | Error::Protocol(_)) => {
                Err(io::Error::other("the connection was closed"))
            }
            Ok(_) => Ok(None),
            Err(Error::Io(error)) if is_passing(&error) => Ok(None),
            Err(error) => Err(io::Error::other(error)),
        }
    }

    /// Says all this on a connection of its own. Closing that at once could lose what is unread.
    pub fn deliver(address: &str, messages: &[String]) -> io::Result<()> {
        let mut socket = Self::connect(address)?;
        messages.iter().try_for_each(|message| socket.send(message))?;
        let sent = Instant::now();
        while socket.receive()?.is_none() || sent.elapsed() < PATIENCE / 4 {
            if sent.elapsed() > PATIENCE {
                return Err(io::ErrorKind::TimedOut.into());
            }
        }
        Ok(())
    }
}
