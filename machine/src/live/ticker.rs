//! The controller's thread: it keeps the beat.

use std::sync::{MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::shared::{Core, Shared};
use crate::TICK;
use crate::priority::ask_for_priority;
use crate::sync::lock;

/// What makes the ticks come.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Pace {
    Real,
    /// This many times as fast as real time.
    Simulated(f64),
    /// Only [`Machine::step`].
    Stepped,
}

pub(super) fn keep_time(shared: &Shared, pace: Pace) {
    // If this thread ends for any reason, nothing may stay on.
    let _closer = Closer(shared);
    match pace {
        Pace::Real => follow_the_clock(shared),
        Pace::Simulated(speed) => drive_the_clock(shared, TICK.div_f64(speed)),
        Pace::Stepped => drop(shared.wait_while(lock(&shared.core), |_| true)),
    }
}

struct Closer<'a>(&'a Shared);

impl Drop for Closer<'_> {
    fn drop(&mut self) {
        self.0.close();
    }
}

/// Hardware does not wait, so this waits for no program, and counts any ticks that it missed.
fn follow_the_clock(shared: &Shared) {
    ask_for_priority();
    let mut due = Instant::now() + TICK;
    while let Some(mut core) = sleep_until(shared, due) {
        let late = due.elapsed();
        let ticks = 1 + late.div_duration_f64(TICK) as u32;
        shared.tick(&mut core, ticks.into(), late);
        due += TICK * ticks;
    }
}

/// Simulated time passes one tick at a time. It starts when the machine is first used, so a mount
/// that brews nothing never wakes.
///
/// Up to real time it waits for no program, like hardware. A faster clock lets the program answer
/// each tick, or a shot's result would depend on the computer's speed.
fn drive_the_clock(shared: &Shared, period: Duration) {
    let is_sped_up = period < TICK;
    if !is_sped_up {
        ask_for_priority();
    }
    drop(shared.wait_while(lock(&shared.core), |core| !core.is_in_use));
    let mut due = Instant::now() + period;
    while let Some(core) = sleep_until(shared, due) {
        let mut core = shared.wait_while(core, |core| is_sped_up && core.program_is_busy());
        let late = due.elapsed();
        shared.tick(&mut core, 1, late);
        // After a long delay it carries on from now, instead of racing to catch up.
        due = if late > TICK { Instant::now() } else { due } + period;
    }
}

/// `None` once the machine has been shut down.
fn sleep_until(shared: &Shared, due: Instant) -> Option<MutexGuard<'_, Core>> {
    let left = due.saturating_duration_since(Instant::now());
    if left.is_zero() {
        std::thread::yield_now();
    }
    let is_open = |core: &mut Core| core.controller.is_some();
    let slept = shared.closed.wait_timeout_while(lock(&shared.core), left, is_open);
    Some(slept.unwrap_or_else(PoisonError::into_inner).0).filter(|core| core.controller.is_some())
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use crate::backend::simulator::Simulator;
    use crate::{Channel, Machine, Pace, Profile};

    #[test]
    fn ticks_come_and_a_press_waits_while_a_program_gets_no_time() {
        let (backend, pace) = (Box::new(Simulator::default()), Pace::Simulated(1.0));
        let machine = Machine::with_backend(backend, Profile::default(), pace, None).unwrap();
        machine.shared().with(|controller| controller.start_run("starved", Default::default()));
        machine.press_button();
        let mut telemetry = machine.telemetry();
        for _ in 0..3 {
            assert!(telemetry.read(usize::MAX, Duration::from_secs(30)).is_some());
        }
        assert_eq!(machine.status().unwrap().values[Channel::Button], 1.0);
    }
}
