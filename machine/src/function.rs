//! The one table of functions that a program can `CALL`.

use std::ops::RangeInclusive;

use esofs_beans::{Parameter, Vocabulary};

use crate::channel::MAX_FLOW;
use crate::{Channel, Limits};

/// A boiler never cools to much less, so a `heat` to it would never end.
const COOLEST_BOILER: f32 = 30.0;
const SECONDS_IN_A_DAY: f32 = 86_400.0;

/// What an argument measures, which gives its name and its range.
#[derive(Debug, Clone, Copy)]
enum Quantity {
    Bar,
    MlPerS,
    Celsius,
    Seconds,
    Any(&'static str),
}

impl Quantity {
    fn name(self) -> &'static str {
        match self {
            Self::Bar => "bar",
            Self::MlPerS => "ml_per_s",
            Self::Celsius => "celsius",
            Self::Seconds => "seconds",
            Self::Any(name) => name,
        }
    }

    fn accepts(self, limits: &Limits) -> RangeInclusive<f32> {
        match self {
            Self::Bar => 0.0..=limits.pressure_bar,
            Self::MlPerS => 0.0..=MAX_FLOW,
            Self::Celsius => COOLEST_BOILER..=limits.temperature_celsius,
            Self::Seconds => 0.0..=SECONDS_IN_A_DAY,
            Self::Any(_) => f32::NEG_INFINITY..=f32::INFINITY,
        }
    }
}

/// How a function behaves. Its arguments are in the order of its row in the table.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Action {
    /// Sets the boiler's target, and ends within a degree of it.
    Heat,
    /// Drives the pump at this target for a time.
    Hold(Channel),
    /// Drives the pump from the present reading of `from` to a `target`.
    Ramp {
        from: Channel,
        target: Channel,
    },
    Wait,
    WaitForButton,
    /// Lets the group's pressure out through the closed valve's drain for a time.
    Vent,
    Tare,
    Stop,
    /// Writes its argument in the call's line.
    Show,
}

#[derive(Debug)]
pub(crate) struct Function {
    pub name: &'static str,
    pub action: Action,
    parameters: &'static [(Quantity, Option<f32>)],
}

pub(crate) static FUNCTIONS: [Function; 13] = {
    use Action::{Heat, Hold, Ramp, Show, Stop, Tare, Vent, Wait, WaitForButton};
    use Channel::{Flow, Pressure, TargetFlow, TargetPressure};
    use Quantity::{Any, Bar, Celsius, MlPerS, Seconds};

    const fn row(
        name: &'static str,
        action: Action,
        parameters: &'static [(Quantity, Option<f32>)],
    ) -> Function {
        Function { name, action, parameters }
    }
    const PRESSURE_RAMP: Action = Ramp { from: Pressure, target: TargetPressure };
    const FLOW_RAMP: Action = Ramp { from: Flow, target: TargetFlow };
    [
        row("heat", Heat, &[(Celsius, Some(93.0))]),
        row("run_preinfusion", Hold(TargetFlow), &[(MlPerS, Some(4.0)), (Seconds, Some(30.0))]),
        row("run_flow", Hold(TargetFlow), &[(MlPerS, Some(2.0)), (Seconds, Some(60.0))]),
        row("run_pressure", Hold(TargetPressure), &[(Bar, Some(9.0)), (Seconds, Some(60.0))]),
        row("ramp_pressure", PRESSURE_RAMP, &[(Bar, None), (Seconds, None)]),
        row("ramp_flow", FLOW_RAMP, &[(MlPerS, None), (Seconds, None)]),
        row("wait", Wait, &[(Seconds, None)]),
        row("wait_button", WaitForButton, &[]),
        row("purge", Vent, &[(Seconds, Some(2.0))]),
        row("tare", Tare, &[]),
        row("stop", Stop, &[]),
        row("print", Show, &[(Any("value"), None)]),
        row("notify", Show, &[(Any("code"), None)]),
    ]
};

impl Function {
    fn loops(&self) -> bool {
        !matches!(self.action, Action::Tare | Action::Stop | Action::Show)
    }

    /// The setting that it works through.
    pub fn target(&self) -> Option<Channel> {
        match self.action {
            Action::Heat => Some(Channel::TargetTemperature),
            Action::Hold(target) | Action::Ramp { target, .. } => Some(target),
            _ => None,
        }
    }

    /// Whether these arguments are in range; if not, why.
    pub fn vet(&self, arguments: &[f32], limits: &Limits) -> Result<(), String> {
        for (&(quantity, _), value) in self.parameters.iter().zip(arguments) {
            let range = quantity.accepts(limits);
            if !matches!(quantity, Quantity::Any(_)) && !range.contains(value) {
                let (function, name) = (self.name, quantity.name());
                let (least, most) = range.into_inner();
                return Err(format!(
                    "`{function}` takes {least} to {most} for `{name}`, not {value}"
                ));
            }
        }
        Ok(())
    }
}

/// The channels and functions, as the compiler wants them.
pub fn vocabulary(limits: &Limits) -> Vocabulary {
    let channels = Channel::ALL.iter().map(|channel| esofs_beans::Channel {
        name: channel.name(),
        accepts: channel.accepts(limits),
    });
    let parameter = |&(quantity, default): &(Quantity, Option<f32>)| Parameter {
        name: quantity.name(),
        default,
        accepts: quantity.accepts(limits),
    };
    let functions = FUNCTIONS.iter().map(|function| esofs_beans::Function {
        name: function.name,
        loops: function.loops(),
        parameters: function.parameters.iter().map(parameter).collect(),
    });
    Vocabulary { channels: channels.collect(), functions: functions.collect() }
}
