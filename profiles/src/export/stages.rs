//! Walks a program's statements in order, and makes a phase of each looping call.

use esofs_beans::{Function, Program, Vocabulary};
use esofs_grammar::beans::{self, Call, Expression, Operator, Statement};
use esofs_grammar::{Diagnostic, Source, Span};
use esofs_host::{Verdict, on_deep_stack};
use serde_json::Value;

use super::exits::{self, Jump, statement_span};
use super::values::{Said, Values, operands, span};
use crate::document::about;
use crate::fields::plain;
use crate::formats::gaggimate;
use crate::profile::{
    Along, Curve, LONGEST_PHASE, Level, Phase, Profile, Pump, Quantity, Ramp, USUAL_POWER,
};

/// What a program that does not heat gets in a dry run.
const USUAL_CELSIUS: f32 = 93.0;
/// What a GaggiMate's shot log has room for.
const LONGEST_TITLE: usize = 47;
const MOST_PHASES: usize = 100;
const QUANTITIES: [Quantity; 2] = [Quantity::Pressure, Quantity::Flow];

#[derive(Debug, Clone)]
pub struct Export {
    /// It has no `id`.
    pub profile: Value,
    /// For each phase, its name and the function that it was made from.
    pub stages: Vec<(String, &'static str)>,
    /// The program waits for the boiler before its first stage.
    pub waits_for_heat: bool,
    /// The longest that its phases can take.
    pub most_seconds: f32,
    pub warnings: Vec<Diagnostic>,
}

/// `program` is `source` compiled with `vocabulary`, so nothing in it is wrong as BEANS.
pub fn export(source: &Source, program: &Program, vocabulary: &Vocabulary) -> Verdict<Export> {
    on_deep_stack(|| {
        let tree = beans::parse(source).program;
        let mut walk = Walk {
            values: Values::new(source, &tree.declarations, program.channels(), vocabulary),
            vocabulary,
            targets: labels_jumped_to(source, &tree.body),
            profile: Profile { title: title(source), ..Profile::default() },
            functions: Vec::new(),
            next: Next::default(),
            jumps: Vec::new(),
            drive: 0.0,
            is_valve_open: false,
            celsius: None,
            waits_for_heat: false,
            warnings: Vec::new(),
        };
        // A GaggiMate lets the pressure out by itself when a shot ends.
        let is_tail = |it: &Statement| match it {
            Statement::Call(call) => {
                matches!(source.slice(call.function), "purge" | "stop") && call.with.is_none()
            }
            Statement::Label(_) => true,
            _ => false,
        };
        let (body, tail) = tree.body.split_at(
            tree.body.len() - tree.body.iter().rev().take_while(|it| is_tail(it)).count(),
        );
        let labels = tail.iter().filter(|it| matches!(it, Statement::Label(_)));
        body.iter()
            .chain(labels)
            .try_for_each(|it| walk.statement(it))
            .and_then(|()| walk.finish())
            .map_err(|error| vec![error])
    })
}

/// The first line of the opening comment if it is short, and else the file's name.
fn title(source: &Source) -> String {
    let comment = source.text().trim_start().strip_prefix("/*").unwrap_or_default();
    let line =
        plain(comment.split("*/").next().and_then(|it| it.lines().next()).unwrap_or_default());
    if (1..=LONGEST_TITLE).contains(&line.chars().count()) {
        return line;
    }
    let name = source.path().rsplit('/').next().unwrap_or_default();
    plain(name.rsplit_once('.').map_or(name, |(stem, _)| stem))
}

fn labels_jumped_to(source: &Source, statements: &[Statement]) -> Vec<String> {
    let of = |statement: &Statement| match statement {
        Statement::Goto(label) => vec![source.slice(*label).to_ascii_lowercase()],
        Statement::If { body, .. } => labels_jumped_to(source, body),
        Statement::Call(call) => {
            call.with.iter().flat_map(|it| labels_jumped_to(source, &it.body)).collect()
        }
        _ => Vec::new(),
    };
    let mut labels: Vec<_> = statements.iter().flat_map(of).collect();
    labels.sort();
    labels
}

/// What has been set for the next stage.
#[derive(Default)]
struct Next {
    label: Option<String>,
    /// On pressure and on flow, with where each was set.
    caps: [Option<(Level, Span)>; 2],
    along: Option<Along>,
    runs_to_weight: bool,
}

struct Walk<'a> {
    values: Values<'a>,
    vocabulary: &'a Vocabulary,
    /// Sorted, and in lower case.
    targets: Vec<String>,
    profile: Profile,
    /// Of each phase, with where it is called.
    functions: Vec<(&'static str, Span)>,
    next: Next,
    /// Those whose label has not come yet.
    jumps: Vec<Jump>,
    drive: f32,
    is_valve_open: bool,
    celsius: Option<f32>,
    waits_for_heat: bool,
    warnings: Vec<Diagnostic>,
}

impl Walk<'_> {
    fn statement(&mut self, statement: &Statement) -> Said {
        let source = self.values.source;
        match statement {
            Statement::Label(name) => {
                let name = source.slice(*name);
                self.jumps.retain(|jump| !source.slice(jump.label).eq_ignore_ascii_case(name));
                if self.targets.binary_search(&name.to_ascii_lowercase()).is_err() {
                    self.next.label = Some(name.replace('_', " "));
                }
                Ok(())
            }
            Statement::Assign { name, value } => {
                // What a jump skips would be set on one path and not on the other.
                let is_skipped = self.jumps.iter().any(|jump| jump.grams.is_none());
                if is_skipped {
                    return self.refuse_jump();
                }
                if self.values.assign(*name, value) { Ok(()) } else { self.set(*name, value) }
            }
            Statement::Call(call) => self.call(call),
            other => self.values.refuse(
                statement_span(other),
                "branch or loop",
                "put the stages in a row, and test sensors only inside their `WITH`",
            ),
        }
    }

    fn refuse_jump(&self) -> Said {
        let help =
            "`GOTO` may leave for the next stage, or skip stages that end at the same weight";
        let jump = self.jumps.iter().find(|jump| jump.grams.is_none()).unwrap_or(&self.jumps[0]);
        self.values.refuse(jump.label, "make this jump", help)
    }

    fn set(&mut self, name: Span, value: &Expression) -> Said {
        let channel = self.values.source.slice(name);
        let known = self.vocabulary.channels.iter().find(|it| it.name == channel);
        let range = &known.and_then(|it| it.accepts.clone()).unwrap_or(0.0..=0.0);
        if let Some(quantity) = QUANTITIES.into_iter().find(|it| it.target_channel() == channel) {
            let level = self.values.level(value, quantity, range)?;
            self.next.caps[quantity as usize] =
                (level != Level::Fixed(0.0)).then_some((level, name));
            self.drive = 0.0;
            return Ok(());
        }
        match (channel, self.values.fixed(value, range)?) {
            ("PUMP", drive) if ((drive * 100.0).round() - drive * 100.0).abs() > 0.01 => {
                return self.values.refuse(
                    span(value),
                    "drive the pump by less than whole percents",
                    "round it to two places",
                );
            }
            ("PUMP", drive) => (self.drive, self.next.caps) = (drive, [None; 2]),
            ("VALVE", open) => self.is_valve_open = open > 0.0,
            (_, 0.0) => {
                return self.values.refuse(
                    name,
                    "turn the boiler off",
                    "there, 0 is the profile's own temperature: use 1",
                );
            }
            (_, celsius) => self.celsius = Some(celsius),
        }
        Ok(())
    }

    fn call(&mut self, call: &Call) -> Said {
        let (at, is_first) = (call.function, self.profile.phases.is_empty());
        let name = self.values.source.slice(at);
        let function = self.vocabulary.functions.iter().find(|it| it.name == name);
        let Some(function) = function else {
            return self.values.refuse(at, "call this", "leave it out");
        };
        let first = |walk: &Self| walk.number(call, function, 0);
        match name {
            "heat" if is_first && call.with.is_none() => {
                (self.celsius, self.waits_for_heat) = (Some(first(self)?), true)
            }
            "heat" => {
                return self.values.refuse(
                    at,
                    "wait for heat in a shot, or act while it heats",
                    "set TARGET_TEMPERATURE instead",
                );
            }
            "tare" if is_first => {}
            // A GaggiMate does the first two anyway, and has no need of the last.
            "check_on_entry" | "relieve_pressure" | "rest_pump_when_due" => {}
            "stop" => (self.drive, self.is_valve_open, self.next.caps) = (0.0, false, [None; 2]),
            "run_to_weight" => self.next.runs_to_weight = true,
            "ramp_by_volume" => {
                self.next.along = Some(first(self)?).filter(|&it| it > 0.0).map(Along::Ml)
            }
            "ramp_by_weight" => {
                let remaining = operands(&call.arguments[0], Operator::Subtract)
                    .filter(|[_, right]| self.values.channel(right) == Some("WEIGHT"));
                self.next.along = match remaining {
                    Some([goal, _]) => {
                        Some(Along::UpToGrams(self.values.fixed(goal, &(0.0..=f32::MAX))?))
                    }
                    None => Some(first(self)?).filter(|&it| it > 0.0).map(Along::Grams),
                };
            }
            _ if function.loops && name != "wait_button" => return self.stage(call, function),
            _ => return self.values.refuse(at, &format!("`{name}` here"), "leave it out"),
        }
        Ok(())
    }

    fn number(&self, call: &Call, function: &Function, index: usize) -> Said<f32> {
        let Some(parameter) = function.parameters.get(index) else { return Ok(USUAL_POWER) };
        let given = call.arguments.get(index);
        given.map_or(Ok(parameter.default.unwrap_or(0.0)), |it| {
            self.values.fixed(it, &parameter.accepts)
        })
    }

    fn stage(&mut self, call: &Call, function: &Function) -> Said {
        let (pump, seconds) = match function.name {
            "wait" | "purge" => {
                (self.unsteered(function.name == "purge")?, self.number(call, function, 0)?)
            }
            _ => self.steered(call, function)?,
        };
        let next = std::mem::take(&mut self.next);
        let name = next
            .label
            .unwrap_or_else(|| function.name.trim_start_matches("run_").replace('_', " "));
        if self.profile.phases.is_empty() {
            self.profile.celsius = self.celsius.or(Some(USUAL_CELSIUS));
        }
        let mut phase = Phase {
            is_preinfusion: function.name == "run_preinfusion"
                || name.to_lowercase().replace(' ', "").contains("preinf"),
            celsius: self.celsius.filter(|_| self.celsius != self.profile.celsius),
            is_valve_open: self.is_valve_open,
            runs_to_weight: next.runs_to_weight,
            ..Phase::new(name, pump, seconds)
        };
        let block = call.with.as_ref().map_or(&[][..], |with| &with.body);
        let jumps = exits::read(&self.values, block, &mut phase, self.profile.phases.is_empty())?;
        self.is_valve_open = phase.is_valve_open;
        let is_passed = |jump: &Jump| {
            phase.weight_exit().zip(jump.grams).is_some_and(|(own, grams)| own <= grams)
        };
        if !self.jumps.iter().all(is_passed) {
            return self.refuse_jump();
        }
        self.jumps.extend(jumps);
        if phase.seconds > LONGEST_PHASE {
            return self.values.refuse(
                call.function,
                "have a stage of over 300 s",
                "split it in two",
            );
        }
        if let Pump::Steered { ramp: Some(Ramp { along: Along::UpToGrams(grams), .. }), .. } = pump
            && phase.weight_exit() != Some(grams)
        {
            return self.values.refuse(
                call.function,
                "ramp up to a weight that does not end the stage",
                "give `ramp_by_weight` a number",
            );
        }
        self.lead_in(&phase, (function.name, call.function))?;
        self.add(phase, (function.name, call.function))
    }

    fn add(&mut self, phase: Phase, function: (&'static str, Span)) -> Said {
        if self.profile.phases.len() == MOST_PHASES {
            return self.values.refuse(function.1, "have over 100 stages", "it has little memory");
        }
        self.profile.phases.push(phase);
        self.functions.push(function);
        Ok(())
    }

    fn unsteered(&mut self, vents: bool) -> Said<Pump> {
        if vents {
            (self.drive, self.is_valve_open) = (0.0, false);
        } else if let Some((_, at)) = self.next.caps.into_iter().flatten().next() {
            return self.values.refuse(
                at,
                "follow a target through a `wait`",
                "use `run_pressure` or `run_flow`",
            );
        }
        Ok(Pump::Drive(self.drive))
    }

    fn steered(&mut self, call: &Call, function: &Function) -> Said<(Pump, f32)> {
        let quantity =
            if function.name.ends_with("pressure") { Quantity::Pressure } else { Quantity::Flow };
        let level = |index: usize| {
            let given = call.arguments.get(index);
            given
                .map(|it| self.values.level(it, quantity, &function.parameters[0].accepts))
                .transpose()
        };
        let target =
            level(0)?.unwrap_or(Level::Fixed(function.parameters[0].default.unwrap_or(0.0)));
        let cap = self.next.caps[quantity.other() as usize].map_or(Level::Fixed(0.0), |it| it.0);
        let mut seconds = self.number(call, function, 1)?;
        let mut ramp = None;
        if let Some(&(curve, ..)) =
            Curve::NAMES.iter().find(|it| it.0.function(quantity) == function.name)
        {
            // With no target to carry on from, a ramp starts at the reading.
            let is_fresh =
                self.profile.phases.last().is_none_or(|it| it.last_setpoint(quantity) == Some(0.0));
            let from = level(3)?.or(is_fresh.then_some(Level::Reading));
            let along = self.next.along.unwrap_or(Along::Time);
            ramp = Some(Ramp { along, ..Ramp::new(curve, seconds, from) })
                .filter(|_| seconds > 0.0 || along != Along::Time);
            seconds += self.number(call, function, 2)?;
            let power = self.number(call, function, 4)?;
            if power != USUAL_POWER {
                let why = format!("a GaggiMate eases with a power of 2, not {power}");
                self.profile.notes = "Its eased ramps have a GaggiMate's own curves.".to_owned();
                self.warnings
                    .push(Diagnostic::warning(why).at(self.values.source.place(call.function)));
            }
        }
        if ramp.is_some_and(|it| it.from != Some(Level::Reading))
            && [target, cap].contains(&Level::Reading)
        {
            let help = format!("start the ramp from {} too", quantity.channel());
            return self.values.refuse(
                call.function,
                "hold a reading while it ramps from a target",
                &help,
            );
        }
        (self.drive, self.is_valve_open) = (0.0, true);
        Ok((Pump::Steered { quantity, target, cap, ramp }, seconds))
    }

    /// A phase cannot name where its ramp starts, so one of no length sets that just before.
    fn lead_in(&mut self, phase: &Phase, function: (&'static str, Span)) -> Said {
        let Pump::Steered {
            quantity,
            cap,
            ramp: Some(Ramp { from: Some(Level::Fixed(from)), .. }),
            ..
        } = phase.pump
        else {
            return Ok(());
        };
        if self.profile.phases.last().map_or(Some(0.0), |it| it.last_setpoint(quantity))
            == Some(from)
        {
            return Ok(());
        }
        let pump = Pump::Steered { quantity, target: Level::Fixed(from), cap, ramp: None };
        let (seconds, runs_to_weight, exits) = (0.0, false, Vec::new());
        self.add(Phase { pump, seconds, runs_to_weight, exits, ..phase.clone() }, function)
    }

    fn finish(self) -> Said<Export> {
        if !self.jumps.is_empty() {
            self.refuse_jump()?;
        }
        let phases = &self.profile.phases;
        if phases.is_empty() {
            return Err(about(
                self.values.source.path(),
                "a GaggiMate's profile needs a stage, and this program has none",
            ));
        }
        let is_standard = phases.iter().any(|phase| phase.runs_to_weight);
        let is_odd =
            |phase: &Phase| is_standard && phase.runs_to_weight != phase.weight_exit().is_some();
        if let Some(index) = phases.iter().position(is_odd) {
            let help =
                "call `run_to_weight` before every stage that ends at a weight, or before none";
            return self.values.refuse(
                self.functions[index].1,
                "run only some stages to their weight",
                help,
            );
        }
        Ok(Export {
            profile: gaggimate::write(&self.profile),
            stages: phases
                .iter()
                .zip(&self.functions)
                .map(|(phase, it)| (phase.name.clone(), it.0))
                .collect(),
            waits_for_heat: self.waits_for_heat,
            most_seconds: phases
                .iter()
                .map(|it| if it.runs_to_weight { LONGEST_PHASE } else { it.seconds })
                .sum(),
            warnings: self.warnings,
        })
    }
}
