//! What a run, the controller and the connection's thread share. Nobody waits while holding it.

use std::fs::File;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use rustix::io::Errno;
use serde_json::Value;

use super::protocol::{self, BREW, OWN_ID, STANDBY, Status};
use crate::backend::guard::{AllOff, Guard};
use crate::backend::{LinkLost, Readings};
use crate::sync::lock;

const ANSWER_WITHIN: Duration = Duration::from_secs(5);
/// A status that comes this long after a message was sent shows what came of it.
const TAKES_EFFECT: Duration = Duration::from_millis(400);

pub(crate) struct Link {
    /// A host and a port.
    pub(super) address: String,
    /// Holds the machine against other processes. The guard keeps a copy.
    hold: File,
    silence: Duration,
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    /// `None` while there is no connection.
    status: Option<Status>,
    failure: Option<String>,
    outbox: Vec<String>,
    /// When the last command was given, until a status has come that shows what came of it.
    commanded: Option<Instant>,
    uploads: u64,
    echo: Option<Value>,
    loan: Option<Loan>,
    /// A run has taken the machine out of standby.
    has_woken_it: bool,
    is_closed: bool,
}

/// From an upload until the machine has been seen to be its owner's again.
#[derive(Default)]
struct Loan {
    /// The profile to select afterwards.
    owners: Option<String>,
    guard: Option<Guard>,
    ending: Option<Ending>,
}

#[derive(Clone, Copy)]
struct Ending {
    turns_off: bool,
    sent: Option<Instant>,
}

impl Loan {
    fn last_words(&self, turns_off: bool) -> Vec<String> {
        let off = protocol::all_off().into_iter().filter(|_| turns_off);
        off.chain(self.owners.as_deref().map(protocol::select)).collect()
    }
}

impl Link {
    pub(super) fn new(address: String, hold: File, silence: Duration) -> Self {
        Self { address, hold, silence, state: Mutex::default(), changed: Condvar::new() }
    }

    fn wait_while(
        &self,
        patience: Duration,
        condition: impl FnMut(&mut State) -> bool,
    ) -> MutexGuard<'_, State> {
        let waited = self.changed.wait_timeout_while(lock(&self.state), patience, condition);
        waited.unwrap_or_else(PoisonError::into_inner).0
    }

    pub fn status(&self) -> Option<Status> {
        lock(&self.state).status.clone()
    }

    /// Saves the profile under esofs's own id, and checks the echo. After that the machine is on
    /// loan until [`give_back`](Self::give_back).
    pub fn upload(&self, profile: &Value) -> Result<(), (Errno, String)> {
        let mut state = self
            .wait_while(ANSWER_WITHIN, |it| it.loan.as_ref().is_some_and(|it| it.ending.is_some()));
        let status = state
            .status
            .as_ref()
            .ok_or((Errno::IO, "the GaggiMate is not connected".to_owned()))?;
        if state.loan.is_some() || status.is_active() {
            return Err((Errno::BUSY, "the GaggiMate is busy".to_owned()));
        }
        let mut profile = profile.clone();
        profile["id"] = OWN_ID.into();
        state.uploads += 1;
        let request = format!("esofs-{}", state.uploads);
        (state.loan, state.echo) = (Some(Loan::default()), None);
        state.outbox.push(protocol::save(&request, &profile));
        drop(state);

        let is_answered = |it: &State| it.echo.as_ref().is_some_and(|echo| echo["rid"] == *request);
        let mut state =
            self.wait_while(ANSWER_WITHIN, |it| !is_answered(it) && it.status.is_some());
        let why = match state.echo.as_ref().filter(|_| is_answered(&state)) {
            None => "the GaggiMate did not answer the upload".to_owned(),
            Some(echo) if !echo["error"].is_null() => {
                format!("the GaggiMate refused the upload: {}", echo["error"])
            }
            Some(echo) => match protocol::difference(&profile, &echo["profile"]) {
                Some(key) => {
                    format!("the GaggiMate did not keep the upload as it was sent: `{key}` differs")
                }
                None => return Ok(()),
            },
        };
        state.loan = None;
        Err((Errno::IO, why))
    }

    /// Posts the guard, then selects the upload and turns the boiler on.
    pub fn select_own(&self) -> Result<(), String> {
        let status = self.status().ok_or("the GaggiMate is not connected")?;
        let owners = Some(status.profile).filter(|id| id != OWN_ID && !id.is_empty());
        let mut loan = Loan { owners, ..Loan::default() };
        let all_off = AllOff::WebSocket(self.address.clone(), loan.last_words(true));
        let guard = Guard::post(all_off, &self.hold, self.silence);
        loan.guard =
            Some(guard.map_err(|error| format!("the guard process cannot start: {error}"))?);
        let mut state = lock(&self.state);
        if state.is_closed || state.status.as_ref().is_none_or(Status::is_active) {
            drop(state);
            loan.guard.into_iter().for_each(Guard::dismiss);
            return Err("the GaggiMate is busy".to_owned());
        }
        state.has_woken_it |= status.mode == STANDBY;
        state.loan = Some(loan);
        state.outbox.extend([protocol::select(OWN_ID), protocol::change_mode(BREW)]);
        Ok(())
    }

    pub fn start_brew(&self) {
        lock(&self.state).send([protocol::activate()]);
    }

    /// Ends any brew, the owner's too, and turns the boiler off.
    pub fn stop(&self) {
        lock(&self.state).send(protocol::all_off());
    }

    /// Turns the boiler off if a run turned it on, unless the machine is in use.
    pub fn rest(&self) {
        let mut state = lock(&self.state);
        if state.has_woken_it
            && state.status.as_ref().is_some_and(|it| it.mode == BREW && !it.is_active())
        {
            state.send([protocol::change_mode(STANDBY)]);
        }
    }

    /// The owner has chosen something else on the machine, and is left with it.
    pub fn let_go(&self) {
        let loan = lock(&self.state).loan.take();
        loan.and_then(|loan| loan.guard).into_iter().for_each(Guard::dismiss);
    }

    /// It is done at once, or as soon as a lost link is back.
    pub fn give_back(&self, turns_off: bool) {
        let mut state = lock(&self.state);
        // With no guard yet, nothing has been changed.
        state.loan.take_if(|loan| loan.guard.is_none());
        if let Some(loan) = &mut state.loan {
            loan.ending.get_or_insert(Ending { turns_off, sent: None });
        }
        self.changed.notify_all();
    }

    pub(super) fn await_first_status(&self, patience: Duration) -> Result<Status, String> {
        let state = self.wait_while(patience, |it| it.status.is_none() && it.failure.is_none());
        state
            .status
            .clone()
            .ok_or_else(|| state.failure.clone().unwrap_or_else(|| "it does not answer".to_owned()))
    }

    /// Is called at each tick, which is what keeps the guard still.
    pub(super) fn sense(&self) -> Result<Readings, LinkLost> {
        let mut state = lock(&self.state);
        state.loan.as_mut().and_then(|loan| loan.guard.as_mut()).map_or(Ok(()), Guard::reassure)?;
        let why = || state.failure.as_deref().unwrap_or("it does not answer");
        let lost =
            || LinkLost(format!("{}: {}; the machine may still be running", self.address, why()));
        state.status.as_ref().map(|status| status.readings).ok_or_else(lost)
    }

    /// What the connection is to send now, or `None` once it is to end.
    pub(super) fn take_outbox(&self) -> Option<Vec<String>> {
        let state = &mut *lock(&self.state);
        if let Some(loan) = &mut state.loan
            && let Some(Ending { turns_off, sent: None }) = loan.ending
        {
            state.outbox.extend(loan.last_words(turns_off));
            loan.ending = Some(Ending { turns_off, sent: Some(Instant::now()) });
        }
        (!state.is_closed).then(|| std::mem::take(&mut state.outbox))
    }

    /// Gives whether it was a status.
    pub(super) fn hear(&self, message: Value) -> bool {
        let mut state = lock(&self.state);
        let is_status = message["tp"] == "evt:status";
        let mut returned = None;
        if is_status {
            let status = Status::parse(&message, state.status.as_ref());
            returned = state.loan.take_if(|loan| {
                let is_due =
                    |it: &&mut Ending| it.sent.is_some_and(|at| at.elapsed() >= TAKES_EFFECT);
                let Some(ending) = loan.ending.as_mut().filter(is_due) else { return false };
                // If it has not worked, it is sent again.
                ending.sent = None;
                !(ending.turns_off && status.is_active())
                    && (loan.owners.is_none() || status.profile != OWN_ID)
            });
            state.has_woken_it &= status.mode != STANDBY || state.loan.is_some();
            state.status = Some(status);
            if state.outbox.is_empty() {
                state.commanded.take_if(|at| at.elapsed() >= TAKES_EFFECT);
            }
        } else if message["tp"] == "res:profiles:save" {
            state.echo = Some(message);
        }
        drop(state);
        returned.and_then(|loan| loan.guard).into_iter().for_each(Guard::dismiss);
        self.changed.notify_all();
        is_status
    }

    /// Nothing that was waiting is sent later, least of all a start. Gives whether to try again.
    pub(super) fn lose(&self, why: String) -> bool {
        let mut state = lock(&self.state);
        (state.status, state.failure) = (None, Some(why));
        state.outbox.clear();
        if let Some(ending) = state.loan.as_mut().and_then(|loan| loan.ending.as_mut()) {
            ending.sent = None;
        }
        self.changed.notify_all();
        !state.is_closed
    }

    /// Gives the machine back, in standby if that is how it was found. If it cannot be reached, the
    /// guard goes on trying.
    pub(super) fn close(&self) {
        self.give_back(true);
        drop(self.wait_while(ANSWER_WITHIN / 2, |it| it.loan.is_some() && it.status.is_some()));
        self.rest();
        let mut state =
            self.wait_while(ANSWER_WITHIN / 2, |it| it.commanded.is_some() && it.status.is_some());
        state.is_closed = true;
        state.loan.take().and_then(|loan| loan.guard).into_iter().for_each(Guard::abandon);
    }
}

impl State {
    fn send(&mut self, messages: impl IntoIterator<Item = String>) {
        if self.status.is_some() {
            self.outbox.extend(messages);
            self.commanded = Some(Instant::now());
        }
    }
}
