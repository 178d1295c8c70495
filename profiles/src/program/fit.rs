//! Brings a profile within the default limits of a machine, with a caveat for each change.

use crate::profile::{Level, Measure, Phase, Profile, Pump, Quantity, rounded};

/// Where `relieve_pressure` holds, under the default limit.
const MOST_BAR: f32 = 11.5;
const MOST_FLOW: f32 = 20.0;
const MOST_CELSIUS: f32 = 135.0;
/// `heat` takes no less, and profiles use less to mean off.
pub const LEAST_CELSIUS: f32 = 30.0;
/// A little under the default `pump_seconds`.
const LONGEST_PUMPING: f32 = 110.0;
/// What a puck and the space above it keep, in ml, and what one lets through at most and at least.
const RETAINED: f32 = 40.0;
/// Of that, the space above it, which any pressure fills within seconds.
const HEADSPACE: f32 = 25.0;
const FAST_PUCK: f32 = 2.5;
const SLOW_PUCK: f32 = 0.2;

pub fn fit(profile: &mut Profile) {
    clamp(&mut profile.celsius, MOST_CELSIUS, "°C", &mut profile.caveats);
    for Phase { celsius, pump, seconds, caveats, .. } in &mut profile.phases {
        clamp(celsius, MOST_CELSIUS, "°C", caveats);
        clamp([seconds], f32::MAX, "s", caveats);
        match pump {
            Pump::Drive(drive) => clamp([drive], 1.0, "of full drive", caveats),
            Pump::Steered { quantity, target, cap, ramp } => {
                if let Some(ramp) = ramp {
                    ramp.seconds = ramp.seconds.clamp(0.0, 86_400.0);
                }
                let from = ramp.as_mut().and_then(|ramp| ramp.from.as_mut());
                for (of, level) in
                    [(*quantity, Some(target)), (*quantity, from), (quantity.other(), Some(cap))]
                {
                    let (most, unit) =
                        if of == Quantity::Flow { (MOST_FLOW, "ml/s") } else { (MOST_BAR, "bar") };
                    if let Some(Level::Fixed(value)) = level {
                        clamp([value], most, unit, caveats);
                    }
                }
            }
        }
    }
}

fn clamp<'a>(
    values: impl IntoIterator<Item = &'a mut f32>,
    most: f32,
    unit: &str,
    caveats: &mut Vec<String>,
) {
    for value in values {
        let (was, now) = (rounded(*value), rounded(value.clamp(0.0, most)));
        let caveat = format!("{was} {unit} is out of a machine's range, and is {now} here");
        if was != now && !caveats.contains(&caveat) {
            caveats.push(caveat);
        }
        *value = value.clamp(0.0, most);
    }
}

/// Whether something could drive the pressure up to where an over-pressure valve would open.
pub fn needs_relief(profile: &Profile) -> bool {
    profile.phases.iter().any(|phase| match phase.pump {
        Pump::Drive(drive) => drive > 0.0,
        Pump::Steered { quantity: Quantity::Flow, target, cap, .. } => {
            target != Level::Fixed(0.0) && cap.fixed().is_none_or(|bar| bar == 0.0)
        }
        Pump::Steered { .. } => false,
    })
}

/// Whether it is meant to pump for longer than a machine allows at a stretch. Most profiles could,
/// on a choked puck, and for those the fault is right.
pub fn needs_rest(profile: &Profile) -> bool {
    let by_weight = |grams: Option<f32>| grams.map_or(f32::INFINITY, |grams| grams + RETAINED);
    let (mut pumped, mut stretch) = (0.0, 0.0);
    let mut most = by_weight(profile.stops.grams);
    for (index, phase) in profile.phases.iter().enumerate() {
        if let Some((ml, _)) = profile.stops.ml.filter(|&(_, first)| first == index) {
            most = most.min(pumped + ml);
        }
        let rate = likely_flow(phase.pump);
        if rate == 0.0 {
            stretch = if phase.seconds >= 1.0 && phase.exits.is_empty() { 0.0 } else { stretch };
            continue;
        }
        if matches!(phase.pump, Pump::Steered { quantity: Quantity::Pressure, .. }) {
            pumped = HEADSPACE.max(pumped);
        }
        let own = phase.exits.iter().filter(|exit| exit.is_rising).map(|exit| match exit.measure {
            Measure::Pumped => exit.value,
            Measure::Pressure => HEADSPACE - pumped,
            Measure::Weight => by_weight(Some(exit.value)) - pumped,
            Measure::Flow => f32::INFINITY,
        });
        let seconds = phase.seconds.min(own.fold(most - pumped, f32::min).max(0.0) / rate);
        (pumped, stretch) = (pumped + seconds * rate, stretch + seconds);
        if stretch > LONGEST_PUMPING {
            return true;
        }
    }
    false
}

/// In ml/s, through an espresso puck.
fn likely_flow(pump: Pump) -> f32 {
    let through_puck = |bar: f32| (bar / 4.0).clamp(SLOW_PUCK, FAST_PUCK);
    match pump {
        Pump::Drive(drive) => drive.ceil() * FAST_PUCK,
        Pump::Steered { quantity, target, cap, ramp } => {
            let end = target.fixed().unwrap_or(FAST_PUCK);
            let start =
                ramp.map_or(end, |ramp| ramp.from.and_then(Level::fixed).unwrap_or(end.max(1.0)));
            let (level, cap) = ((start + end) / 2.0, cap.fixed().filter(|&cap| cap > 0.0));
            match quantity {
                _ if level == 0.0 => 0.0,
                Quantity::Flow => level.min(cap.map_or(FAST_PUCK, through_puck)),
                Quantity::Pressure => through_puck(level).min(cap.unwrap_or(FAST_PUCK)),
            }
        }
    }
}
