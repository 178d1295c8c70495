//! A stand-in for a GaggiMate on loopback. Its brew goes on until a test or a client ends it.

use std::io::ErrorKind;
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use serde_json::{Value, json};
use tungstenite::{Error, Message};

use crate::support::eventually;

pub const OWNERS: &str = "a1B2c3D4e5";

#[derive(Default)]
pub struct State {
    pub selected: String,
    pub mode: u64,
    pub celsius: f32,
    pub bar: f32,
    pub has_scale: bool,
    /// The phase that it is in, and whether that is still going.
    pub brew: Option<(String, bool)>,
    pub saved: Vec<Value>,
    /// The type of each request.
    pub heard: Vec<String>,
    /// It closes every connection at once.
    pub is_away: bool,
    /// It stays connected, and neither speaks nor listens.
    pub is_hung: bool,
    /// Spoils the answer to an upload.
    pub spoil: Option<fn(&mut Value)>,
}

impl State {
    pub fn is_brewing(&self) -> bool {
        matches!(self.brew, Some((_, true)))
    }

    fn status(&self) -> Value {
        let mut status = json!({"tp": "evt:status", "ct": self.celsius, "tt": 93, "pr": self.bar, "pt": 0, "m": self.mode,
            "fl": if self.is_brewing() { 2 } else { 0 }, "puid": self.selected, "bc": self.has_scale, "cw": 12.5});
        if let Some((phase, is_active)) = &self.brew {
            status["process"] = json!({"a": u8::from(*is_active), "l": phase, "e": 1000});
        }
        status
    }

    fn obey(&mut self, request: &Value) -> Option<Value> {
        let kind = request["tp"].as_str().unwrap();
        self.heard.push(kind.to_owned());
        match kind {
            "req:profiles:save" => {
                self.saved.push(request["profile"].clone());
                let mut reply = json!({"tp": "res:profiles:save", "rid": request["rid"], "profile": request["profile"]});
                reply["profile"]["favorite"] = false.into();
                self.spoil.inspect(|spoil| spoil(&mut reply));
                return Some(reply);
            }
            "req:profiles:select" => self.selected = request["id"].as_str().unwrap().to_owned(),
            "req:change-mode" => (self.mode, self.brew) = (request["mode"].as_u64().unwrap(), None),
            "req:process:activate" => {
                let profile = self.saved.iter().rfind(|it| it["id"] == *self.selected).unwrap();
                self.brew = Some((profile["phases"][0]["name"].as_str().unwrap().to_owned(), true));
            }
            "req:process:deactivate" => self.brew = None,
            other => panic!("esofs has no reason to send {other}"),
        }
        None
    }
}

pub struct StandIn {
    pub address: SocketAddr,
    state: Arc<Mutex<State>>,
}

impl StandIn {
    /// Hot, in standby, with a scale.
    pub fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let state = State {
            selected: OWNERS.to_owned(),
            celsius: 93.0,
            has_scale: true,
            ..State::default()
        };
        let (address, state) = (listener.local_addr().unwrap(), Arc::new(Mutex::new(state)));
        let shared = state.clone();
        std::thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let state = shared.clone();
                std::thread::spawn(move || serve(client, &state));
            }
        });
        Self { address, state }
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    #[track_caller]
    pub fn until(&self, what: &str, holds: impl Fn(&State) -> bool) {
        eventually(what, || holds(&self.state()).then_some(()));
    }
}

fn serve(client: TcpStream, state: &Mutex<State>) -> Option<()> {
    let mut socket = tungstenite::accept(client).ok()?;
    socket.get_ref().set_read_timeout(Some(Duration::from_millis(50))).ok()?;
    loop {
        let request = match socket.read() {
            Ok(Message::Text(text)) => Some(serde_json::from_str(&text).unwrap()),
            Err(Error::Io(error)) if error.kind() == ErrorKind::WouldBlock => None,
            _ => return None,
        };
        let mut state = state.lock().unwrap();
        if state.is_away {
            return None;
        }
        if !state.is_hung {
            let reply = request.map_or(Some(state.status()), |request| state.obey(&request));
            reply.map_or(Ok(()), |reply| socket.send(Message::text(reply.to_string()))).ok()?;
        }
    }
}
