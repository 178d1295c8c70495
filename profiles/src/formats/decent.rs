//! Decent's profiles: the app's Tcl, and version 2 of its JSON.

use serde_json::{Value, json};

use crate::document::tcl_pairs;
use crate::fields::{Fields, Read};
use crate::profile::{
    Curve, Exit, Level, Measure, Phase, Profile, Pump, Quantity, Ramp, Stops, rounded,
};
use crate::tcl;

const LONGEST_STEP: f32 = 127.0;
/// The app works this out from the scale that it has.
const LOOK_AHEAD: f32 = 0.5;
/// A simple pressure profile rises with no cap on the flow for this many seconds.
const FORCED_RISE: f32 = 3.0;
/// With temperature steps, preinfusion starts with this many seconds at a heat of their own.
const FIRST_HEAT: f32 = 2.0;
/// A Decent ignores its scale for 5 s, in which no more than this can land.
const EARLY_GRAMS: f32 = 15.0;
const PUMPS: [(&str, Quantity); 2] = [("pressure", Quantity::Pressure), ("flow", Quantity::Flow)];

pub fn read_json(fields: &Fields<'_>) -> Read<Profile> {
    let kind = fields.text("legacy_profile_type") + &fields.text("type");
    let is_simple =
        ["settings_2a", "settings_2b", "pressure", "flow"].iter().any(|it| kind.starts_with(it));
    let mut profile = Profile {
        title: fields.text("title"),
        notes: fields.text("notes"),
        ..begin(fields, "tank_temperature")?
    };
    profile.stops = stops(fields, ["target_weight", "target_volume", "target_volume_count_start"])?;
    add_steps(&mut profile, &fields.list("steps", "step")?)?;
    Ok(finish(profile, is_simple))
}

pub fn read_tcl(fields: &Fields<'_>) -> Read<Profile> {
    let mut profile = Profile {
        title: fields.text("profile_title"),
        notes: fields.text("profile_notes"),
        ..begin(fields, "tank_desired_water_temperature")?
    };
    let usual = if fields.get("advanced_shot").is_some() { None } else { Some(Quantity::Pressure) };
    let kinds = [
        ("", usual),
        ("settings_2a", Some(Quantity::Pressure)),
        ("settings_2b", Some(Quantity::Flow)),
        ("settings_2c", None),
        ("settings_2c2", None),
    ];
    let simple = fields.choice("settings_profile_type", &kinds)?;
    if let Some(quantity) = simple {
        profile.stops =
            stops(fields, ["final_desired_shot_weight", "final_desired_shot_volume", ""])?;
        profile.phases = expand(fields, quantity)?;
        let preinfusions = profile.phases.iter().filter(|phase| phase.is_preinfusion).count();
        profile.stops.ml = profile.stops.ml.map(|(ml, _)| (ml, preinfusions));
    } else {
        let keys = [
            "final_desired_shot_weight_advanced",
            "final_desired_shot_volume_advanced",
            "final_desired_shot_volume_advanced_count_start",
        ];
        profile.stops = stops(fields, keys)?;
        add_steps(&mut profile, &Fields::new(&tcl_steps(fields)?).list("advanced_shot", "step")?)?;
    }
    Ok(finish(profile, simple.is_some()))
}

fn begin(fields: &Fields<'_>, tank: &str) -> Read<Profile> {
    let warmed = |celsius| format!("the tank is not warmed to {} °C first", rounded(celsius));
    Ok(Profile {
        author: fields.text("author"),
        origin: "Decent",
        drip_seconds: LOOK_AHEAD,
        caveats: fields.positive(tank)?.map(warmed).into_iter().collect(),
        ..Profile::default()
    })
}

fn stops(fields: &Fields<'_>, [grams, ml, count_start]: [&str; 3]) -> Read<Stops> {
    let first_counted = fields.or_zero(count_start)? as usize;
    let ml = fields.positive(ml)?.map(|ml| (ml, first_counted));
    Ok(Stops { grams: fields.positive(grams)?, ml, seconds: None })
}

fn finish(mut profile: Profile, is_simple: bool) -> Profile {
    profile.celsius = profile.phases.first().and_then(|phase| phase.celsius);
    if is_simple
        && profile.stops.grams.is_some()
        && let Some((ml, _)) = profile.stops.ml.take()
    {
        profile.caveats.push(format!(
            "the stop at {} ml is left out, as a Decent uses it only with no scale",
            rounded(ml)
        ));
    }
    if profile.stops.grams.is_some_and(|grams| grams < EARLY_GRAMS) {
        profile.caveats.push("the stop by weight also counts in the first 5 s".to_owned());
    }
    if profile.phases.iter().any(|phase| phase.celsius != profile.celsius) {
        profile
            .caveats
            .push("a boiler follows a change of temperature more slowly than a Decent".to_owned());
    }
    profile
}

/// The steps of `advanced_shot`, with their exit and their limiter as the JSON has them.
fn tcl_steps(fields: &Fields<'_>) -> Read<Value> {
    let mut steps = Vec::new();
    let text = fields.get("advanced_shot").and_then(Value::as_str).unwrap_or_default();
    for (number, step) in (1..).zip(tcl::words(text)) {
        let unsound = |mistake: tcl::Mistake| format!("step {number}: {}", mistake.message);
        let (pairs, mistake) = tcl_pairs(&step.map_err(unsound)?);
        mistake.map_or(Ok(()), |mistake| Err(unsound(mistake)))?;
        let mut step = Value::Object(pairs);
        let own = Fields::new(&step);
        let limiter = json!({ "value": own.get("max_flow_or_pressure"), "range": own.get("max_flow_or_pressure_range") });
        let kind = own.text("exit_type");
        let (measure, condition) = kind.split_once('_').unwrap_or((&kind, ""));
        let exit = json!({ "type": measure, "condition": condition, "value": own.get(&format!("exit_{kind}")) });
        let has_exit = own.flag("exit_if").map_err(|why| format!("step {number}: {why}"))?;
        step["exit"] = if has_exit { exit } else { Value::Null };
        step["limiter"] = limiter;
        steps.push(step);
    }
    Ok(json!({ "advanced_shot": steps }))
}

fn add_steps(profile: &mut Profile, steps: &[Fields<'_>]) -> Read<()> {
    let first_counted = profile.stops.ml.map_or(0, |(_, first)| first);
    for (index, step) in steps.iter().enumerate() {
        if step.required("seconds")? > 0.0 {
            profile.phases.push(read_step(step)?);
            continue;
        }
        profile.caveats.push(format!("step {} takes no time, and is left out", index + 1));
        if let Some((_, first)) = profile.stops.ml.as_mut().filter(|_| index < first_counted) {
            *first -= 1;
        }
    }
    if steps.iter().any(|step| step.text("sensor") == "water") {
        profile
            .caveats
            .push("temperatures at the water's inlet are taken as the boiler's".to_owned());
    }
    Ok(())
}

fn read_step(step: &Fields<'_>) -> Read<Phase> {
    let (quantity, limiter) = (step.choice("pump", &PUMPS)?, step.object("limiter")?);
    let is_smooth = step.choice("transition", &[("", false), ("fast", false), ("smooth", true)])?;
    let steering = Steering { quantity, target: step.or_zero(quantity.word())?, is_smooth };
    let limit = (limiter.or_zero("value")?, limiter.or_zero("range")?);
    let mut phase = steering.phase(&step.text("name"), step.required("seconds")?, limit);
    phase.celsius = step.positive("temperature")?;
    let exit = step.object("exit")?;
    if exit.get("type").is_some() {
        let is_rising = exit.choice("condition", &[("over", true), ("under", false)])?;
        phase.exits.push(Exit::past(
            exit.choice("type", &PUMPS)?.measure(),
            is_rising,
            exit.or_zero("value")?,
        ));
    }
    phase.exits.extend(step.positive("volume")?.map(|ml| Exit::at(Measure::Pumped, ml)));
    phase.exits.extend(step.positive("weight")?.map(|grams| Exit::at(Measure::Weight, grams)));
    Ok(phase)
}

#[derive(Clone, Copy)]
struct Steering {
    quantity: Quantity,
    target: f32,
    is_smooth: bool,
}

impl Steering {
    /// The limiter begins at `cap`, and never lets `range` more be passed.
    fn phase(self, name: &str, seconds: f32, (cap, range): (f32, f32)) -> Phase {
        let seconds = seconds.min(LONGEST_STEP);
        let ramp = self.is_smooth.then(|| Ramp::new(Curve::Line, seconds, Some(Level::Reading)));
        let mut phase =
            Phase::new(name, Pump::steered(self.quantity, self.target, cap, ramp), seconds);
        if cap > 0.0 && range > 0.0 {
            let (word, from, to) =
                (self.quantity.other().word(), rounded(cap), rounded(cap + range));
            phase.caveats.push(format!(
                "its soft limit on {word}, from {from} to {to}, is a hard cap at {from}"
            ));
        }
        phase
    }
}

/// The steps that the app makes of a simple pressure or flow profile.
fn expand(fields: &Fields<'_>, quantity: Quantity) -> Read<Vec<Phase>> {
    let has_steps = fields.flag("espresso_temperature_steps_enabled")?;
    let mut phases = Vec::new();
    let mut add = |heat: u8, mut phase: Phase| -> Read<()> {
        let own = if has_steps {
            fields.positive(&format!("espresso_temperature_{heat}"))?
        } else {
            None
        };
        phase.celsius = own.or(fields.positive("espresso_temperature")?);
        phases.extend((phase.seconds > 0.0).then_some(phase));
        Ok(())
    };

    let wetting = Steering {
        quantity: Quantity::Flow,
        target: fields.or_zero("preinfusion_flow_rate")?,
        is_smooth: false,
    };
    let seconds = fields.or_zero("preinfusion_time")?;
    let first = if has_steps { FIRST_HEAT.min(seconds) } else { 0.0 };
    for (heat, name, seconds) in
        [(0, "preinfusion start", first), (1, "preinfusion", seconds - first)]
    {
        let exits =
            vec![Exit::past(Measure::Pressure, true, fields.or_zero("preinfusion_stop_pressure")?)];
        add(
            heat,
            Phase { is_preinfusion: true, exits, ..wetting.phase(name, seconds, (0.0, 0.0)) },
        )?;
    }

    let [held, last, cap, range] = match quantity {
        Quantity::Pressure => {
            ["espresso_pressure", "pressure_end", "maximum_flow", "maximum_flow_range_default"]
        }
        Quantity::Flow => [
            "flow_profile_hold",
            "flow_profile_decline",
            "maximum_pressure",
            "maximum_pressure_range_default",
        ],
    };
    let holding = Steering { quantity, target: fields.required(held)?, is_smooth: false };
    let declining = Steering { quantity, target: fields.or_zero(last)?, is_smooth: true };
    let limit = (fields.or_zero(cap)?, fields.or_zero(range)?);
    let (mut hold, mut decline) =
        (fields.or_zero("espresso_hold_time")?, fields.or_zero("espresso_decline_time")?);
    let rises = quantity == Quantity::Pressure;
    if rises && hold > FORCED_RISE {
        add(2, holding.phase("rise", FORCED_RISE, (0.0, 0.0)))?;
        hold -= FORCED_RISE;
    }
    add(2, holding.phase("hold", hold, limit))?;
    if rises && hold < FORCED_RISE && decline > FORCED_RISE {
        add(3, holding.phase("rise", FORCED_RISE, (0.0, 0.0)))?;
        decline -= FORCED_RISE;
    }
    if rises || hold > 0.0 {
        add(3, declining.phase("decline", decline, limit))?;
    }
    Ok(phases)
}
