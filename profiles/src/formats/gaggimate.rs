//! GaggiMate's JSON, which is read and written.

use serde_json::{Value, json};

use crate::fields::{Fields, Read};
use crate::profile::{
    Along, Curve, Exit, LONGEST_PHASE, Level, Measure, Phase, Profile, Pump, Quantity, Ramp,
    rounded,
};

/// As a target or a cap: hold the value that the phase starts from.
const HOLD: f32 = -1.0;
/// A lower target turns the pump off.
const LEAST_BAR: f32 = 0.2;
/// The default of a machine's setting, which profiles do not hold.
const BREW_DELAY: f32 = 0.8;

pub fn read(fields: &Fields<'_>) -> Read<Profile> {
    let mut profile = Profile {
        title: fields.text("label"),
        author: fields.text("author"),
        notes: fields.text("description"),
        origin: "GaggiMate",
        celsius: fields.positive("temperature")?,
        drip_seconds: BREW_DELAY,
        checks_on_entry: true,
        ..Profile::default()
    };
    for phase in fields.list("phases", "phase")? {
        let mut phase = read_phase(&phase, profile.phases.last())?;
        phase.runs_to_weight = fields.text("type") == "standard" && phase.weight_exit().is_some();
        profile.phases.push(phase);
    }
    Ok(profile)
}

fn read_phase(fields: &Fields<'_>, before: Option<&Phase>) -> Read<Phase> {
    let seconds = fields.required("duration")?.min(LONGEST_PHASE);
    let mut phase = Phase::new(fields.text("name"), Pump::Drive(0.0), seconds);
    phase.is_preinfusion = fields.text("phase") == "preinfusion";
    phase.celsius = fields.positive("temperature")?;
    phase.is_valve_open = fields.flag("valve")?;
    for target in fields.list("targets", "target")? {
        let (kind, value) = (target.text("type"), target.or_zero("value")?);
        match Measure::NAMES.iter().find(|names| names.2 == kind) {
            Some((Measure::Weight, ..)) if value <= 0.0 => {}
            Some(&(measure, ..)) => phase.exits.push(Exit {
                is_rising: matches!(&*target.text("operator"), "" | "gte"),
                looks_ahead: measure == Measure::Weight,
                ..Exit::at(measure, value)
            }),
            None => phase.caveats.push(format!("the unknown target `{kind}` is left out")),
        }
    }
    phase.pump = match fields.get("pump") {
        Some(Value::Object(_)) => read_steering(fields, &mut phase, before)?,
        _ => Pump::Drive(fields.required("pump")? / 100.0),
    };
    Ok(phase)
}

fn read_steering(fields: &Fields<'_>, phase: &mut Phase, before: Option<&Phase>) -> Read<Pump> {
    let (pump, transition) = (fields.object("pump")?, fields.object("transition")?);
    let quantity =
        pump.choice("target", &[("pressure", Quantity::Pressure), ("flow", Quantity::Flow)])?;
    let is_adaptive = transition.flag("adaptive")?;
    let start = |of| match before {
        None => Some(Level::Fixed(0.0)),
        Some(_) if is_adaptive => Some(Level::Reading),
        Some(before) => before.last_setpoint(of).map(Level::Fixed),
    };
    let mut level = |of: Quantity| -> Read<Level> {
        let value = pump.or_zero(of.word())?;
        if value == HOLD && start(of).is_none() {
            let word = of.word();
            phase.caveats.push(format!("it holds the {word} that is read, not the last setpoint"));
        }
        Ok(if value == HOLD { start(of).unwrap_or(Level::Reading) } else { Level::Fixed(value) })
    };
    let (target, cap) = (level(quantity)?, level(quantity.other())?);
    if quantity == Quantity::Pressure
        && target.fixed().is_some_and(|bar| bar > 0.0 && bar < LEAST_BAR)
    {
        phase
            .caveats
            .push("it holds a trace of pressure, where a GaggiMate turns its pump off".to_owned());
    }
    let kind = transition.text("type");
    let Some(&(curve, ..)) = Curve::NAMES.iter().find(|names| names.2 == kind) else {
        if !matches!(&*kind, "" | "instant") {
            phase.caveats.push(format!("the unknown transition `{kind}` is instant"));
        }
        return Ok(Pump::Steered { quantity, target, cap, ramp: None });
    };
    let length = transition.positive("duration")?;
    let pumped = phase.exits.iter().find(|it| it.measure == Measure::Pumped && it.value > 0.0);
    let along = match &*transition.text("target") {
        "pumped" => length.or(pumped.map(|exit| exit.value)).map(Along::Ml),
        "volumetric" => length.map(Along::Grams).or(phase.weight_exit().map(Along::UpToGrams)),
        _ => None,
    };
    let ramp = Ramp {
        along: along.unwrap_or(Along::Time),
        ..Ramp::new(
            curve,
            length.filter(|_| along.is_none()).unwrap_or(phase.seconds),
            start(quantity),
        )
    };
    Ok(Pump::Steered {
        quantity,
        target,
        cap,
        ramp: Some(ramp).filter(|_| target != Level::Reading),
    })
}

/// Each ramp must start from the reading, or from where the phase before it left off.
pub fn write(profile: &Profile) -> Value {
    let is_standard = profile.phases.iter().any(|phase| phase.runs_to_weight);
    json!({
        "label": profile.title,
        "type": if is_standard { "standard" } else { "pro" },
        "description": profile.notes,
        "temperature": number(profile.celsius.unwrap_or(0.0)),
        "phases": profile.phases.iter().map(write_phase).collect::<Vec<_>>(),
    })
}

fn write_phase(phase: &Phase) -> Value {
    let mut transition = json!({ "type": "instant", "duration": 0, "adaptive": false });
    let pump = match phase.pump {
        Pump::Drive(drive) => json!((drive * 100.0).round() as i32),
        Pump::Steered { quantity, target, cap, ramp } => {
            let starts = [Some(target), Some(cap), ramp.and_then(|ramp| ramp.from)];
            transition["adaptive"] = starts.contains(&Some(Level::Reading)).into();
            if let Some(ramp) = ramp {
                transition["type"] = Curve::NAMES[ramp.curve as usize].2.into();
                let (length, measure) = match ramp.along {
                    Along::Time => (ramp.seconds, None),
                    Along::Ml(ml) => (ml, Some("pumped")),
                    Along::Grams(grams) => (grams, Some("volumetric")),
                    Along::UpToGrams(_) => (0.0, Some("volumetric")),
                };
                transition["duration"] = number(length);
                // Older firmware does not know the key, and would not echo it.
                if let Some(measure) = measure {
                    transition["target"] = measure.into();
                }
            }
            let level =
                |of| number(if of == quantity { target } else { cap }.fixed().unwrap_or(HOLD));
            json!({ "target": quantity.word(), "pressure": level(Quantity::Pressure), "flow": level(Quantity::Flow) })
        }
    };
    let target = |exit: &Exit| {
        let operator = if exit.is_rising { "gte" } else { "lte" };
        json!({ "type": Measure::NAMES[exit.measure as usize].2, "operator": operator, "value": number(exit.value) })
    };
    let mut written = json!({
        "name": phase.name,
        "phase": if phase.is_preinfusion { "preinfusion" } else { "brew" },
        "valve": u8::from(phase.is_valve_open),
        "duration": number(phase.seconds),
        "temperature": number(phase.celsius.unwrap_or(0.0)),
        "transition": transition,
        "pump": pump,
    });
    if !phase.exits.is_empty() {
        written["targets"] = phase.exits.iter().map(target).collect();
    }
    written
}

fn number(value: f32) -> Value {
    let value = rounded(value);
    if value.fract() == 0.0 { json!(value as i64) } else { json!(value) }
}
