//! Writes the program: a heading, the numbers that one changes, and a labelled stage for each phase.

use super::fit::{LEAST_CELSIUS, fit, needs_relief, needs_rest};
use super::text::{Labels, comment};
use crate::profile::{
    Along, Curve, Exit, Level, Measure, Phase, Profile, Pump, Quantity, Ramp, USUAL_POWER, rounded,
};

const DONE: &str = "done";
/// A lighter weight that ends a phase early in a shot is the first drips, not the yield.
const LEAST_YIELD: f32 = 10.0;

/// Gives the program, and all that it only approximates.
pub fn write(mut profile: Profile) -> (String, Vec<String>) {
    fit(&mut profile);
    let last = profile.phases.last().and_then(Phase::weight_exit);
    let heaviest = profile.phases.iter().filter_map(Phase::weight_exit).reduce(f32::max);
    let mut writer = Writer {
        profile: &profile,
        yield_grams: profile.stops.grams.or(heaviest.filter(|&it| it >= LEAST_YIELD).or(last)),
        labels: Labels::besides(DONE),
        channels: Vec::new(),
        variables: Vec::new(),
        celsius: profile.celsius,
        body: String::new(),
        caveats: Vec::new(),
    };
    writer.prepare();
    profile.phases.iter().enumerate().for_each(|(index, phase)| writer.stage(index, phase));
    writer.line("");
    if writer.body.contains(&format!("GOTO {DONE} FI\n")) {
        writer.line(format!(": {DONE}"));
    }
    writer.line("CALL purge");
    (writer.heading() + &writer.body, writer.caveats)
}

struct Writer<'a> {
    profile: &'a Profile,
    yield_grams: Option<f32>,
    labels: Labels,
    channels: Vec<&'static str>,
    /// Each with the value that it starts with, and what it is.
    variables: Vec<(&'static str, Option<(f32, &'static str)>)>,
    /// The boiler's target so far.
    celsius: Option<f32>,
    body: String,
    caveats: Vec<String>,
}

fn spell(value: f32) -> String {
    match rounded(value) {
        value if value < 0.0 => format!("( 0 - {} )", -value),
        value => value.to_string(),
    }
}

impl Writer<'_> {
    fn line(&mut self, line: impl AsRef<str>) {
        self.body += line.as_ref();
        self.body.push('\n');
    }

    fn channel(&mut self, name: &'static str) -> &'static str {
        if !self.channels.contains(&name) {
            self.channels.push(name);
        }
        name
    }

    fn variable(&mut self, name: &'static str, start: Option<(f32, &'static str)>) -> &'static str {
        if self.variables.iter().all(|(known, _)| *known != name) {
            self.variables.push((name, start));
        }
        name
    }

    fn set(&mut self, name: &'static str, value: impl AsRef<str>) {
        let line = format!("{} = {}", self.channel(name), value.as_ref());
        self.line(line);
    }

    fn caveat(&mut self, stage: Option<&str>, caveat: &str) {
        self.body += &comment(&[&format!("Approximated: {caveat}.")]);
        self.caveats
            .push(stage.map_or(caveat.to_owned(), |label| format!("in `{label}`, {caveat}")));
    }

    fn heading(&self) -> String {
        let Profile { title, author, notes, origin, .. } = self.profile;
        let by = if author.is_empty() { String::new() } else { format!("By {author}. ") };
        let title = if title.is_empty() { "Untitled" } else { title };
        let mut text =
            comment(&[title, &format!("{by}Imported from a {origin} profile."), "", notes]) + "\n";
        let declarations: String = (self.channels.iter().map(|name| format!("EXTERN {name}\n")))
            .chain(self.variables.iter().map(|(name, _)| format!("DEF {name}\n")))
            .collect();
        let start = |&(name, start): &(&str, Option<(f32, &str)>)| {
            start.map(|(value, what)| format!("{name} = {} /* {what} */\n", spell(value)))
        };
        for part in [declarations, self.variables.iter().filter_map(start).collect()] {
            text += &if part.is_empty() { part } else { part + "\n" };
        }
        text
    }

    fn prepare(&mut self) {
        let profile = self.profile;
        if let Some(grams) = self.yield_grams {
            self.variable("yield", Some((grams, "grams in the cup")));
        }
        profile.caveats.iter().for_each(|caveat| self.caveat(None, caveat));
        if needs_rest(profile) {
            self.caveat(None, "it may pump for longer than a machine allows at a stretch, so the pump rests for a second when it must");
            self.line("CALL rest_pump_when_due");
        }
        if needs_relief(profile) {
            self.line("CALL relieve_pressure /* as an over-pressure valve would */");
        }
        if profile.checks_on_entry
            && profile
                .phases
                .iter()
                .any(|it| !it.exits.is_empty() || !it.is_valve_open || it.seconds == 0.0)
        {
            self.line("CALL check_on_entry /* a stage whose exit holds already takes no time */");
        }
        match profile.celsius {
            Some(celsius) if celsius >= LEAST_CELSIUS => {
                self.line(format!("CALL heat ( {} )", spell(celsius)))
            }
            Some(celsius) => {
                self.caveat(
                    None,
                    &format!("it does not wait for the boiler to cool to {} °C", spell(celsius)),
                );
                self.set("TARGET_TEMPERATURE", spell(celsius));
            }
            None => self.caveat(None, "it gives no temperature, so the boiler stays as it is"),
        }
        self.line("CALL tare");
        if profile
            .phases
            .iter()
            .any(|phase| matches!(phase.pump, Pump::Steered { ramp: Some(_), .. }))
        {
            self.line("/* A ramp takes ( to , seconds , then hold for , from ), and an eased one a power. */");
        }
        if profile.stops.seconds.is_some() {
            let line = format!("{} = {}", self.variable("began", None), self.channel("TIME"));
            self.line(line);
        }
    }

    fn stage(&mut self, index: usize, phase: &Phase) {
        let unnamed = format!("stage {}", index + 1);
        let name = if phase.name.is_empty() { &unnamed } else { &phase.name };
        let label = self.labels.make(name);
        self.line("");
        if !label.replace('_', " ").starts_with(name) {
            self.body += &comment(&[name]);
        }
        self.line(format!(": {label}"));
        phase.caveats.iter().for_each(|caveat| self.caveat(Some(&label), caveat));
        if let Some(celsius) =
            phase.celsius.or(self.profile.celsius).filter(|&it| Some(it) != self.celsius)
        {
            self.celsius = Some(celsius);
            self.set("TARGET_TEMPERATURE", spell(celsius));
        }
        if index > 0 && self.profile.stops.ml.is_some_and(|(_, first)| first == index) {
            let line =
                format!("{} = {}", self.variable("not_counted", None), self.channel("VOLUME"));
            self.line(line);
        }
        if phase.runs_to_weight {
            self.line("CALL run_to_weight /* the next stage ends at its weight, not its time */");
        }
        let mut block = Vec::new();
        let call = self.call(index, phase, &mut block);
        block.extend(self.stops(index));
        for exit in &phase.exits {
            block.push(format!("IF {} THEN RETURN FI", self.condition(exit)));
        }
        if block.is_empty() {
            self.line(format!("CALL {call}"));
        } else {
            self.line(format!("CALL {call} WITH\n  {}\nEND", block.join("\n  ")));
        }
        // A stage clears its own targets as it ends, but a wait leaves the pump as it is.
        if matches!(phase.pump, Pump::Drive(drive) if drive > 0.0) {
            self.set("PUMP", "0");
        }
    }

    /// Writes what comes before the call, and adds to its `block` what goes inside.
    fn call(&mut self, index: usize, phase: &Phase, block: &mut Vec<String>) -> String {
        let seconds = spell(phase.seconds);
        let (quantity, target, cap, ramp) = match phase.pump {
            Pump::Steered { quantity, target, cap, ramp } => (quantity, target, cap, ramp),
            Pump::Drive(drive) => {
                self.set("VALVE", u8::from(phase.is_valve_open).to_string());
                if drive > 0.0 {
                    self.set("PUMP", spell(drive));
                }
                return format!("wait ( {seconds} )");
            }
        };
        if cap != Level::Fixed(0.0) {
            let cap = self.level(cap, quantity.other());
            self.set(quantity.other().target_channel(), cap + " /* a cap */");
        }
        if !phase.is_valve_open {
            block.push(format!("{} = 0", self.channel("VALVE")));
        }
        let to = self.level(target, quantity);
        let Some(ramp) = ramp.filter(|ramp| ramp.from != Some(target) && ramp.seconds > 0.0) else {
            let wets = phase.is_preinfusion && quantity == Quantity::Flow;
            return format!(
                "run_{} ( {to} , {seconds} )",
                if wets { "preinfusion" } else { quantity.word() }
            );
        };
        if ramp.seconds > phase.seconds {
            block.push(format!("IF {} >= {seconds} THEN RETURN FI", self.channel("STAGE_TIME")));
        }
        self.measure_ramp(ramp.along);
        let mut arguments =
            vec![to, spell(ramp.seconds), spell((phase.seconds - ramp.seconds).max(0.0))];
        let before = index.checked_sub(1).map(|index| &self.profile.phases[index]);
        arguments.extend(self.ramp_start(ramp, quantity, before));
        if arguments.len() == 3 && arguments[2] == "0" {
            arguments.pop();
        }
        format!("{} ( {} )", ramp.curve.function(quantity), arguments.join(" , "))
    }

    fn measure_ramp(&mut self, along: Along) {
        let call = match along {
            Along::Time => return,
            Along::Ml(ml) => format!("ramp_by_volume ( {} )", spell(ml)),
            Along::Grams(grams) => format!("ramp_by_weight ( {} )", spell(grams)),
            Along::UpToGrams(grams) => {
                format!("ramp_by_weight ( {} - {} )", self.grams(grams), self.channel("WEIGHT"))
            }
        };
        self.line(format!("CALL {call}"));
    }

    /// The arguments `from` and `power`, as far as their defaults will not do.
    fn ramp_start(
        &mut self,
        ramp: Ramp,
        quantity: Quantity,
        before: Option<&Phase>,
    ) -> Vec<String> {
        let Some(from) = ramp.from else { return Vec::new() };
        let handed_over = before.and_then(|it| it.last_setpoint(quantity)).filter(|&it| it > 0.0);
        if ramp.curve != Curve::Line && ramp.power != USUAL_POWER {
            vec![self.level(from, quantity), spell(ramp.power)]
        } else if handed_over.map(Level::Fixed) == Some(from) {
            Vec::new()
        } else {
            vec![self.level(from, quantity)]
        }
    }

    fn level(&mut self, level: Level, of: Quantity) -> String {
        level.fixed().map_or_else(|| self.channel(of.channel()).to_owned(), spell)
    }

    fn grams(&self, grams: f32) -> String {
        if Some(grams) == self.yield_grams { "yield".to_owned() } else { spell(grams) }
    }

    fn condition(&mut self, exit: &Exit) -> String {
        let mut left = self.channel(Measure::NAMES[exit.measure as usize].1).to_owned();
        if exit.looks_ahead {
            let what = "for how long coffee still falls after a stop";
            let seconds = self.variable("drip_seconds", Some((self.profile.drip_seconds, what)));
            left = format!("( {left} + ( {} * {seconds} ) )", self.channel("CUP_FLOW"));
        }
        let right = if exit.measure == Measure::Weight {
            self.grams(exit.value)
        } else {
            spell(exit.value)
        };
        let (side, or_equal) =
            (if exit.is_rising { ">" } else { "<" }, if exit.is_strict { "" } else { "=" });
        format!("{left} {side}{or_equal} {right}")
    }

    /// The lines that end the whole shot.
    fn stops(&mut self, index: usize) -> Vec<String> {
        let stops = self.profile.stops;
        let mut conditions = Vec::new();
        if let Some(grams) = stops.grams {
            conditions.push(
                self.condition(&Exit { looks_ahead: true, ..Exit::at(Measure::Weight, grams) }),
            );
        }
        if let Some((ml, first)) = stops.ml.filter(|&(_, first)| first <= index) {
            let (volume, most) = (
                self.channel("VOLUME"),
                self.variable("most_water", Some((ml, "ml through the pump"))),
            );
            conditions.push(if first == 0 {
                format!("{volume} >= {most}")
            } else {
                format!("( {volume} - not_counted ) >= {most}")
            });
        }
        if let Some(seconds) = stops.seconds {
            conditions.push(format!(
                "( TIME - began ) >= {}",
                self.variable("most_time", Some((seconds, "seconds")))
            ));
        }
        conditions.into_iter().map(|it| format!("IF {it} THEN GOTO {DONE} FI")).collect()
    }
}
