//! The budget of heat, which keeps the boiler under its limit whatever the probe says.
//!
//! The `ceiling` is the hottest that the water could get if the heater went off now. Every joule
//! raises it, and only the least cooling that a boiler has lowers it. The probe can bring it back
//! down only by showing that it is on the boiler:
//!
//! - A rise does so, and pays back no more heat than could have caused it.
//! - A fall after that does so once, as a loose probe falls too. Above boiling it does so for as
//!   long as it is slow, which is steam being drawn.
//!
//! Either vouches only for the moment that it began. The probe may have stuck since, and its noise
//! done the rest.
//!
//! When the ceiling reaches the limit, the heater rests. A good probe then falls, and heating goes
//! on. One that stays where it is has failed.

use serde::{Deserialize, Serialize};

use super::fault::Fault;
use super::limits::Limits;
use super::probe::Average;
use super::progress::{Heating, Progress};
use crate::number::{not_negative, positive};

const ROOM: f32 = 20.0;
const BOILING: f32 = 100.0;
const BREWING: f32 = 93.0;
/// In joules for each degree and ml.
const WATER_HEAT_CAPACITY: f32 = 4.18;
/// The least metal that a boiler has, in joules for each degree.
const BODY_HEAT_CAPACITY: f32 = 500.0;
/// The share of `holding_watts`, and of the pump's flow, that is trusted to cool the boiler.
const TRUSTED_LOSS: f32 = 0.9;
const TRUSTED_FLOW: f32 = 0.5;
/// The most that a boiler is likely to lose at 93 °C, as a multiple of `holding_watts` and in watts,
/// and the most that the pump's flow takes, as a multiple of what it should.
const LARGEST_LOSS: f32 = 2.0;
const LEAST_LARGEST_LOSS: f32 = 200.0;
const LARGEST_FLOW: f32 = 1.5;
/// The seconds that heat takes to show, through the element and the probe.
const LAG: f32 = 7.0;
/// The ceiling stays this many degrees under the limit.
const MARGIN: f32 = 2.0;
/// The degrees of heat that a boiler of unknown size always gets to show a rise in.
const ALLOWANCE_IF_UNKNOWN: f32 = 35.0;
/// How many times as slow as it is taken for a boiler may be, if its size is known and if not.
const SLOWER_IF_KNOWN: f32 = 4.0;
const SLOWER_IF_UNKNOWN: f32 = 10.0;
/// A fall is this much more than a rise, so that the way back up counts as one.
const FALL_OVER_RISE: f32 = 1.5;
/// Steam cools a boiler by less than this many degrees a second, and a loose probe cools faster.
const FASTEST_STEAMING: f32 = 1.5;
/// A reading is being held at the target if it is near it, and short of it by less than this on
/// average over this many seconds.
const NEAR_TARGET: f32 = 3.0;
const HELD_WITHIN: f32 = 0.6;
const HELD_OVER: f32 = 20.0;
/// This many degrees of unseen heat, under a reading that wanted more, need no long rest to judge.
const PLAINLY_UNSEEN: f32 = 25.0;
const SHORT_REST: f32 = 10.0;
const LONG_REST: f32 = 600.0;
const LEAST_COOLING: f32 = 60.0;

/// The `[boiler]` table of a machine file. The default is the fastest boiler that is allowed for.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Boiler {
    #[serde(deserialize_with = "positive")]
    pub ml: f32,
    #[serde(deserialize_with = "positive")]
    pub watts: f32,
    /// What it takes to stay at 93 °C.
    #[serde(default = "least_holding_watts", deserialize_with = "not_negative")]
    pub holding_watts: f32,
}

fn least_holding_watts() -> f32 {
    40.0
}

impl Default for Boiler {
    fn default() -> Self {
        Self { ml: 100.0, watts: 1500.0, holding_watts: least_holding_watts() }
    }
}

/// Which fall would show that the probe works.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Awaited {
    Any,
    Steaming,
    None,
}

/// What is known of the boiler's heat. It outlives the process, as the heat does.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Warmth {
    pub ceiling: f32,
    /// The lowest and the highest average since the probe last moved.
    seen: Option<(f32, f32)>,
    /// The degrees of heat that the probe had not shown when it was last at each, with all since.
    unshown_since: [f32; 2],
    fall: Awaited,
    /// After a fault: the seconds that it must still cool for, at least.
    pub cooling: Option<f32>,
}

/// What has been done to the boiler since the last tick.
#[derive(Debug, Clone, Copy)]
pub(super) struct Load {
    pub drive: f32,
    pub ml_per_s: f32,
    pub target: f32,
    pub seconds: f32,
}

#[derive(Debug)]
pub(super) struct HeatBudget {
    boiler: Boiler,
    is_known: bool,
    limit: f32,
    warmth: Warmth,
    average: Average,
    /// The degrees of heat that have gone in and may not have reached the probe.
    in_transit: f32,
    /// The same as of the start of the average under way, and of the one before, with all since.
    unshown: [f32; 2],
    /// What the probe read when it last showed that it works, and how many seconds ago.
    proven: (f32, f32),
    /// The target less the reading, on average.
    shortfall: f32,
    /// The seconds that the probe has left to move in, while the heater rests.
    rest_left: Option<f32>,
    progress: Progress,
}

impl HeatBudget {
    pub fn new(boiler: Option<Boiler>, limits: &Limits) -> Self {
        let limit = limits.temperature_celsius;
        let ceiling = Self::cool_enough(limit);
        Self {
            boiler: boiler.unwrap_or_default(),
            is_known: boiler.is_some(),
            limit,
            warmth: Warmth {
                ceiling,
                seen: None,
                unshown_since: [0.0; 2],
                fall: Awaited::Steaming,
                cooling: None,
            },
            average: Average::default(),
            in_transit: 0.0,
            unshown: [0.0; 2],
            proven: (0.0, 0.0),
            shortfall: 0.0,
            rest_left: None,
            progress: Progress::default(),
        }
    }

    /// Where the ceiling starts, as the probe may be loose on a boiler that is ready to brew.
    fn cool_enough(limit: f32) -> f32 {
        BOILING.min(limit - 30.0)
    }

    /// `None` while a fresh start would assume as much.
    pub fn warmth(&self) -> Option<Warmth> {
        let is_hot = self.warmth.ceiling > Self::cool_enough(self.limit) + MARGIN;
        (is_hot || self.warmth.cooling.is_some()).then_some(self.warmth)
    }

    /// Carries on from what an earlier process knew this many seconds ago.
    pub fn resume(&mut self, earlier: Warmth, seconds: f32) {
        let ceiling = ROOM + (earlier.ceiling - ROOM) * (-seconds / self.cools_in()).exp();
        let cooling = earlier.cooling.map(|left| left - seconds);
        if ceiling > self.warmth.ceiling || cooling.is_some_and(|left| left > 0.0) {
            self.warmth = Warmth { ceiling: ceiling.max(self.warmth.ceiling), cooling, ..earlier };
        }
    }

    fn capacity(&self) -> f32 {
        BODY_HEAT_CAPACITY + self.boiler.ml * WATER_HEAT_CAPACITY
    }

    /// The time constant of the boiler at rest, in seconds.
    fn cools_in(&self) -> f32 {
        self.capacity() * (BREWING - ROOM) / (TRUSTED_LOSS * self.boiler.holding_watts).max(1.0)
    }

    fn highest_ceiling(&self) -> f32 {
        let allowed = if self.is_known { 0.0 } else { self.proven.0 + ALLOWANCE_IF_UNKNOWN };
        allowed.max(self.limit - MARGIN)
    }

    pub fn is_resting(&self) -> bool {
        self.rest_left.is_some() || self.progress.is_resting()
    }

    /// Whether the heater rests, and the probe has only seconds left to answer in.
    pub fn is_nearly_out(&self) -> bool {
        self.rest_left.is_some_and(|left| left <= 2.0 * SHORT_REST) || self.progress.is_resting()
    }

    pub fn advance(
        &mut self,
        load: Load,
        reading: Option<f32>,
        average: Option<Average>,
    ) -> Option<Fault> {
        let Load { drive, ml_per_s, target, seconds } = load;
        let heat = drive * self.boiler.watts * seconds / self.capacity();
        let flushing = TRUSTED_FLOW * ml_per_s * WATER_HEAT_CAPACITY / self.capacity();
        let cooling = (self.warmth.ceiling - ROOM) * (1.0 / self.cools_in() + flushing) * seconds;
        let warming = heat - cooling.min(self.warmth.ceiling - ROOM);
        let has_stalled = self.watch_progress(load, reading, warming);
        self.warmth.ceiling += warming;
        // The first average may already be that of a probe that has come off.
        if let (None, Some(reading)) = (self.warmth.seen, reading) {
            self.warmth.ceiling = self.warmth.ceiling.max(reading);
        }
        self.in_transit = self.in_transit * (-seconds / LAG).exp() + heat;
        self.unshown = self.unshown.map(|so_far| so_far + heat);
        self.warmth.unshown_since = self.warmth.unshown_since.map(|so_far| so_far + heat);
        self.proven.1 += seconds;
        if let Some(average) = average {
            self.observe(average);
            let shortfall = if target > 0.0 { target - average.celsius } else { 0.0 };
            let weight = average.seconds / (average.seconds + HELD_OVER);
            self.shortfall += (shortfall - self.shortfall) * weight;
        }
        self.warmth.cooling = self.warmth.cooling.map(|left| left - seconds);
        self.warmth.cooling = self.warmth.cooling.filter(|_| self.seconds_to_cool() > 0.0);
        let stalled = has_stalled.then(|| Fault::HeatUnseen { reading: self.progress.celsius() });
        self.rest(target, seconds).or(stalled)
    }

    fn watch_progress(&mut self, load: Load, reading: Option<f32>, warming: f32) -> bool {
        let above_room = (self.progress.celsius() - ROOM).max(0.0);
        let holding = LEAST_LARGEST_LOSS.max(LARGEST_LOSS * self.boiler.holding_watts);
        let flushing = LARGEST_FLOW * load.ml_per_s * WATER_HEAT_CAPACITY * above_room;
        let loss = holding * (above_room / (BREWING - ROOM)).max(1.0) + flushing;
        let surplus = (load.drive * self.boiler.watts - loss) / self.capacity();
        let (slower, ceiling, seconds) = (self.slower(), self.warmth.ceiling, load.seconds);
        self.progress.advance(Heating { surplus, slower, ceiling, warming, seconds }, reading)
    }

    fn slower(&self) -> f32 {
        if self.is_known { SLOWER_IF_KNOWN } else { SLOWER_IF_UNKNOWN }
    }

    fn observe(&mut self, average: Average) {
        let Average { celsius, least_change, wandering, .. } = average;
        // A large boiler that is taken for a small one cannot show more within its budget.
        let least_change = if self.is_known { least_change.max(wandering) } else { least_change };
        let before = std::mem::replace(&mut self.average, average).celsius;
        let [unshown, unshown_before] = self.unshown;
        self.unshown = [self.in_transit, unshown];
        if self.proven.0 == 0.0 {
            self.proven.0 = celsius;
        }
        let (slower, distrusted) =
            (self.slower(), self.warmth.cooling.map(|_| self.warmth.ceiling));
        let Warmth { ceiling, seen, unshown_since: [since_low, since_high], fall, .. } =
            &mut self.warmth;
        let (lowest, highest) = seen.get_or_insert((celsius, celsius));
        (*lowest, *highest) = (lowest.min(celsius), highest.max(celsius));
        let (rise, drop) = (celsius - *lowest, *highest - celsius);
        if rise == 0.0 {
            *since_low = unshown;
        }
        if drop < least_change / 2.0 {
            *since_high = unshown;
        }
        let is_steaming = celsius > BOILING && drop <= FASTEST_STEAMING * self.proven.1;
        let has_moved = rise >= least_change || drop >= FALL_OVER_RISE * least_change;
        let proven = if rise >= least_change {
            // A slow boiler that is taken for a fast one needs a lot of heat to rise at all.
            let from_low = *lowest + *since_low / if self.is_known { 1.0 } else { 2.0 };
            let shown = from_low.max(celsius + unshown).max(before + unshown_before);
            (*ceiling, *fall) = (ceiling.min(shown).max(*ceiling - slower * rise), Awaited::Any);
            Some(celsius)
        } else if !has_moved {
            None
        } else if *fall == Awaited::Any || (*fall == Awaited::Steaming && is_steaming) {
            (*ceiling, *fall) = (ceiling.min(*highest + *since_high), Awaited::Steaming);
            Some(*highest)
        } else {
            *fall = Awaited::None;
            None
        };
        // After a fault, no move of the probe shortens the cooling.
        *ceiling = distrusted.unwrap_or(*ceiling).max(celsius);
        if has_moved {
            (*seen, *since_low, *since_high) = (Some((celsius, celsius)), unshown, unshown);
        }
        if let Some(celsius) = proven {
            (self.proven, self.rest_left) = ((celsius, 0.0), None);
        }
    }

    fn rest(&mut self, target: f32, seconds: f32) -> Option<Fault> {
        let Average { celsius, seconds: averaging, .. } = self.average;
        if target == 0.0 {
            self.rest_left = None;
        } else if self.rest_left.is_none() && self.warmth.ceiling >= self.highest_ceiling() {
            let wants_more = self.shortfall >= HELD_WITHIN;
            let is_held =
                !wants_more && self.shortfall.abs().max((target - celsius).abs()) < NEAR_TARGET;
            let is_plain = !is_held
                && self.warmth.ceiling - celsius >= PLAINLY_UNSEEN
                && (wants_more || celsius < target);
            self.rest_left = Some(if is_plain { SHORT_REST + averaging } else { LONG_REST });
            if is_held {
                (self.warmth.fall, self.warmth.seen) = (Awaited::Any, Some((celsius, celsius)));
                self.warmth.unshown_since = [self.unshown[1]; 2];
            }
        }
        let left = self.rest_left.as_mut()?;
        *left -= seconds;
        (*left <= 0.0).then_some(Fault::HeatUnseen { reading: celsius })
    }

    /// Heat has gone in unseen, so there is to be no more until the boiler has had time to cool.
    pub fn distrust_probe(&mut self) {
        (self.warmth.cooling, self.warmth.fall) = (Some(LEAST_COOLING), Awaited::None);
        self.warmth.ceiling = self.warmth.ceiling.max(self.progress.give_up().unwrap_or(0.0));
        self.rest_left = None;
    }

    fn seconds_to_cool(&self) -> f32 {
        let cool = Self::cool_enough(self.limit).max(self.average.celsius) + 5.0;
        let cooled_in = self.cools_in() * ((self.warmth.ceiling - ROOM) / (cool - ROOM)).ln();
        self.warmth.cooling.map_or(0.0, |left| left.max(cooled_in))
    }

    pub fn standing_fault(&self) -> Option<Fault> {
        let minutes = || (self.seconds_to_cool() / 60.0).ceil().max(1.0);
        self.warmth.cooling.map(|_| Fault::Cooling { minutes: minutes() })
    }
}
