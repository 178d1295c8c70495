//! Whether the probe gets anywhere, over a whole stretch of heating.
//!
//! The budget of heat takes each move of the probe for a sign that it works, and a failed probe
//! whose reading wanders slowly gives such signs for ever. Here only the net gain counts, to which
//! wandering adds nothing.

/// The seconds that readings are smoothed over, and that heat takes to show in those.
const SMOOTHING: f32 = 4.0;
const LAG: f32 = 8.0;
/// How far the gain may fall behind before the heater rests, in degrees.
const BEHIND: f32 = 2.5;
/// No wandering moves the smoothed reading by this many degrees.
const BEYOND_WANDERING: f32 = 7.0;
/// The seconds of rest that a late gain has to come in. The rule of full heat usually speaks first.
const LONGEST_REST: f32 = 60.0;
const BOILING: f32 = 100.0;

#[derive(Debug, Default)]
pub(super) struct Progress {
    reading: Option<f32>,
    smoothed: f32,
    /// The degrees a second that the heater gives beyond any likely loss, as they reach the probe.
    surplus: f32,
    stretch: Option<Stretch>,
}

#[derive(Debug)]
struct Stretch {
    lowest: f32,
    highest: f32,
    /// What the slowest boiler would have gained.
    expected: f32,
    rested: f32,
    is_resting: bool,
    /// The budget's ceiling, as it would be had the probe not moved.
    ceiling: f32,
}

/// One tick's heat.
#[derive(Debug, Clone, Copy)]
pub(super) struct Heating {
    /// In degrees a second, beyond the most that the boiler is likely to lose.
    pub surplus: f32,
    /// How many times as slow as that the boiler may be.
    pub slower: f32,
    /// The budget's, and what this tick's heat and cooling did to it.
    pub ceiling: f32,
    pub warming: f32,
    pub seconds: f32,
}

impl Progress {
    pub fn celsius(&self) -> f32 {
        self.smoothed
    }

    pub fn is_resting(&self) -> bool {
        self.stretch.as_ref().is_some_and(|stretch| stretch.is_resting)
    }

    /// Ends the stretch, and gives the hottest that the water could be if the probe had failed.
    pub fn give_up(&mut self) -> Option<f32> {
        self.surplus = 0.0;
        self.stretch.take().map(|stretch| stretch.ceiling)
    }

    /// Says whether the probe has failed.
    pub fn advance(&mut self, heating: Heating, reading: Option<f32>) -> bool {
        let Heating { surplus, slower, ceiling, warming, seconds } = heating;
        if self.reading.is_none() {
            self.smoothed = reading.unwrap_or(0.0);
        }
        self.reading = reading.or(self.reading);
        let Some(reading) = self.reading else { return false };
        self.smoothed += (reading - self.smoothed) * seconds / (seconds + SMOOTHING);
        self.surplus += (surplus - self.surplus) * seconds / (seconds + LAG);
        let now = self.smoothed;
        let fresh = || Stretch {
            lowest: now,
            highest: now,
            expected: 0.0,
            rested: 0.0,
            is_resting: false,
            ceiling,
        };
        let mut stretch = self.stretch.take().unwrap_or_else(fresh);
        (stretch.lowest, stretch.highest) = (stretch.lowest.min(now), stretch.highest.max(now));
        stretch.ceiling += warming;
        if self.surplus > 0.0 || !stretch.is_resting {
            stretch.expected += self.surplus * seconds / slower;
        }
        let gain = now - stretch.lowest;
        let is_steaming = now > BOILING - BEYOND_WANDERING
            && stretch.highest > BOILING
            && stretch.highest - now >= BEYOND_WANDERING;
        if stretch.expected <= 0.0 || gain >= stretch.expected.max(BEYOND_WANDERING) || is_steaming
        {
            return false;
        }
        stretch.is_resting = stretch.expected - gain > BEHIND;
        stretch.rested += if stretch.is_resting { seconds } else { 0.0 };
        self.stretch.insert(stretch).rested >= LONGEST_REST
    }
}
