//! Gaggiuino's JSON. Times are in milliseconds, and 0 is unset.

use crate::fields::{Fields, Read};
use crate::profile::{
    Curve, Exit, LONGEST_PHASE, Level, Measure, Phase, Profile, Pump, Quantity, Ramp, Stops,
    USUAL_POWER, rounded,
};

const LOOK_AHEAD: f32 = 0.5;
const EASING: f32 = 1.675;
/// With this power, easing in and out stays within 1% of half a cosine.
const COSINE: f32 = 1.75;
/// What a phase gets that would otherwise wait for the brew switch, in seconds.
const OPEN_END: f32 = 60.0;
/// A Gaggiuino stops no shot in its first second, in which no more than this is pumped.
const EARLY_ML: f32 = 12.0;

pub fn read(fields: &Fields<'_>) -> Read<Profile> {
    let (global, recipe) = (fields.object("globalStopConditions")?, fields.object("recipe")?);
    let stops = Stops {
        grams: global.positive("weight")?,
        seconds: seconds(&global, "time")?,
        ml: global.positive("waterPumped")?.map(|ml| (ml, 0)),
    };
    let mut notes = fields.text("description");
    for (key, what) in [("coffeeIn", "of coffee in"), ("coffeeOut", "out")] {
        if let Some(grams) = recipe.positive(key)? {
            notes += &format!(" {} g {what}.", rounded(grams));
        }
    }
    let mut profile = Profile {
        title: fields.text("name"),
        author: fields.text("author"),
        notes,
        origin: "Gaggiuino",
        celsius: fields.positive("waterTemperature")?,
        stops,
        drip_seconds: LOOK_AHEAD,
        checks_on_entry: true,
        ..Profile::default()
    };
    if stops.seconds.is_some_and(|it| it < 1.0) || stops.ml.is_some_and(|(ml, _)| ml < EARLY_ML) {
        profile.caveats.push("the shot's stops also count in its first second".to_owned());
    }
    for key in ["switchToManualPressureCtrl", "switchToManuaFlowCtrl"] {
        if global.flag(key)? {
            profile
                .caveats
                .push(format!("`{key}` is left out, as esofs has no manual control in a run"));
        }
    }
    for (number, phase) in (1..).zip(fields.list("phases", "phase")?) {
        if phase.flag("skip")? {
            profile
                .caveats
                .push(format!("phase {number} is marked to be skipped, and is left out"));
        } else {
            profile.phases.push(read_phase(&phase, stops, profile.phases.is_empty())?);
        }
    }
    Ok(profile)
}

fn seconds(fields: &Fields<'_>, key: &str) -> Read<Option<f32>> {
    Ok(fields.positive(key)?.map(|milliseconds| milliseconds / 1000.0))
}

fn read_phase(fields: &Fields<'_>, stops: Stops, is_first: bool) -> Read<Phase> {
    let (target, conditions) = (fields.object("target")?, fields.object("stopConditions")?);
    let mut phase = Phase::new(fields.text("name"), Pump::Drive(0.0), 0.0);
    phase.celsius = fields.positive("waterTemperature")?;
    for (key, measure, is_rising) in [
        ("pressureAbove", Measure::Pressure, true),
        ("pressureBelow", Measure::Pressure, false),
        ("flowAbove", Measure::Flow, true),
        ("flowBelow", Measure::Flow, false),
        ("weight", Measure::Weight, true),
    ] {
        phase.exits.extend(conditions.positive(key)?.map(|it| Exit::past(measure, is_rising, it)));
    }
    let pumped = conditions.positive("waterPumpedInPhase")?;
    phase.exits.extend(pumped.map(|ml| Exit::at(Measure::Pumped, ml)));

    let kinds =
        [("FLOW", Some(Quantity::Flow)), ("PRESSURE", Some(Quantity::Pressure)), ("MANUAL", None)];
    let end = target.or_zero("end")?;
    match fields.choice("type", &kinds)? {
        Some(quantity) => {
            let ramp = read_ramp(&target, is_first, &mut phase.caveats)?;
            phase.pump = Pump::steered(quantity, end, fields.or_zero("restriction")?, ramp);
        }
        None => {
            phase.caveats.push("it is steered by hand there, and the pump rests here".to_owned())
        }
    }

    // Profiles spell "until the brew switch" as no time, or as five minutes.
    let time = seconds(&conditions, "time")?;
    phase.seconds = time.filter(|&it| it < LONGEST_PHASE).unwrap_or_else(|| {
        let water = [phase.weight_exit(), pumped, stops.grams, stops.ml.map(|it| it.0)];
        let water = water.into_iter().flatten().reduce(f32::min).unwrap_or(0.0);
        let (needed, ramping) = match phase.pump {
            Pump::Steered { quantity, ramp, .. } => {
                let rate = if quantity == Quantity::Flow { end.clamp(0.5, 2.0) } else { 1.0 };
                (1.5 * water / rate, ramp.map_or(0.0, |ramp| ramp.seconds))
            }
            Pump::Drive(_) => (0.0, 0.0),
        };
        let longest = needed.max(ramping).max(stops.seconds.unwrap_or(0.0));
        let longest = (longest / OPEN_END).ceil().clamp(1.0, LONGEST_PHASE / OPEN_END) * OPEN_END;
        let there = time.map_or("has no time limit".to_owned(), |it| format!("may last {it} s"));
        phase.caveats.push(format!("it {there} on a Gaggiuino, and ends after {longest} s here"));
        longest
    });
    Ok(phase)
}

fn read_ramp(target: &Fields<'_>, is_first: bool, caveats: &mut Vec<String>) -> Read<Option<Ramp>> {
    let curves = [
        ("", None),
        ("INSTANT", None),
        ("LINEAR", Some((Curve::Line, USUAL_POWER))),
        ("EASE_IN", Some((Curve::EaseIn, EASING))),
        ("EASE_OUT", Some((Curve::EaseOut, EASING))),
        ("EASE_IN_OUT", Some((Curve::EaseInOut, COSINE))),
    ];
    if target.positive("volume")?.is_some() {
        caveats.push(
            "its target's `volume`, which no published firmware reads, is left out".to_owned(),
        );
    }
    let Some(((curve, power), seconds)) =
        target.choice("curve", &curves)?.zip(seconds(target, "time")?)
    else {
        return Ok(None);
    };
    if curve == Curve::EaseInOut {
        caveats.push("its easing is within 1% of the Gaggiuino's cosine".to_owned());
    }
    let start = target.positive("start")?.or(is_first.then_some(0.0));
    Ok(Some(Ramp {
        power,
        ..Ramp::new(curve, seconds, Some(start.map_or(Level::Reading, Level::Fixed)))
    }))
}
