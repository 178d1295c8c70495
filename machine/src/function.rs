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
    /// The seconds that a ramp stays at its end.
    Hold,
    /// Where a ramp starts. It is often a reading, so it is brought into range and not refused.
    Start,
    Power,
    Any(&'static str),
}

impl Quantity {
    fn name(self) -> &'static str {
        match self {
            Self::Bar => "bar",
            Self::MlPerS => "ml_per_s",
            Self::Celsius => "celsius",
            Self::Seconds => "seconds",
            Self::Hold => "hold",
            Self::Start => "from",
            Self::Power => "power",
            Self::Any(name) => name,
        }
    }

    fn accepts(self, limits: &Limits) -> RangeInclusive<f32> {
        match self {
            Self::Bar => 0.0..=limits.pressure_bar,
            Self::MlPerS => 0.0..=MAX_FLOW,
            Self::Celsius => COOLEST_BOILER..=limits.temperature_celsius,
            Self::Seconds | Self::Hold => 0.0..=SECONDS_IN_A_DAY,
            Self::Power => 1.0..=10.0,
            Self::Start | Self::Any(_) => f32::NEG_INFINITY..=f32::INFINITY,
        }
    }
}

/// The default of a ramp's `from`: the last stage's target, or else the reading.
pub(crate) const CARRY_ON: f32 = f32::NEG_INFINITY;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Curve {
    Line,
    EaseIn,
    EaseOut,
    EaseInOut,
}

impl Curve {
    /// How far a ramp has got, when this share of it has passed. Both are from 0 to 1.
    pub fn at(self, share: f32, power: f32) -> f32 {
        match self {
            Self::Line => share,
            Self::EaseIn => share.powf(power),
            Self::EaseOut => 1.0 - (1.0 - share).powf(power),
            Self::EaseInOut if share < 0.5 => (2.0 * share).powf(power) / 2.0,
            Self::EaseInOut => 1.0 - (2.0 - 2.0 * share).powf(power) / 2.0,
        }
    }
}

/// A way to run stages, which a program asks for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mode {
    CheckOnEntry,
    RelievePressure,
    RestPump,
    /// For the next stage only, as is the one below.
    RunToWeight,
    RampBy(Channel),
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
        curve: Curve,
    },
    Wait,
    WaitForButton,
    /// Lets the group's pressure out through the closed valve's drain for a time.
    Vent,
    Tare,
    Stop,
    /// Writes its argument in the call's line.
    Show,
    Choose(Mode),
}

#[derive(Debug)]
pub(crate) struct Function {
    pub name: &'static str,
    pub action: Action,
    parameters: &'static [(Quantity, Option<f32>)],
}

pub(crate) static FUNCTIONS: [Function; 25] = {
    use Action::{Choose, Heat, Hold, Ramp, Show, Stop, Tare, Vent, Wait, WaitForButton};
    use Channel::{Flow, Pressure, TargetFlow, TargetPressure, Volume, Weight};
    use Curve::{EaseIn, EaseInOut, EaseOut, Line};
    use Quantity::{Any, Bar, Celsius, MlPerS, Power, Seconds, Start};

    const fn row(
        name: &'static str,
        action: Action,
        parameters: &'static [(Quantity, Option<f32>)],
    ) -> Function {
        Function { name, action, parameters }
    }
    const fn ramp(name: &'static str, from: Channel, curve: Curve) -> Function {
        const fn parameters(to: Quantity) -> [(Quantity, Option<f32>); 5] {
            [
                (to, None),
                (Seconds, None),
                (Quantity::Hold, Some(0.0)),
                (Start, Some(CARRY_ON)),
                (Power, Some(2.0)),
            ]
        }
        let (target, all): (_, &[_]) = match from {
            Pressure => (TargetPressure, &const { parameters(Bar) }),
            _ => (TargetFlow, &const { parameters(MlPerS) }),
        };
        row(
            name,
            Ramp { from, target, curve },
            if matches!(curve, Line) { all.split_at(4).0 } else { all },
        )
    }
    [
        row("heat", Heat, &[(Celsius, Some(93.0))]),
        row("run_preinfusion", Hold(TargetFlow), &[(MlPerS, Some(4.0)), (Seconds, Some(30.0))]),
        row("run_flow", Hold(TargetFlow), &[(MlPerS, Some(2.0)), (Seconds, Some(60.0))]),
        row("run_pressure", Hold(TargetPressure), &[(Bar, Some(9.0)), (Seconds, Some(60.0))]),
        ramp("ramp_pressure", Pressure, Line),
        ramp("ramp_flow", Flow, Line),
        row("wait", Wait, &[(Seconds, None)]),
        row("wait_button", WaitForButton, &[]),
        row("purge", Vent, &[(Seconds, Some(2.0))]),
        row("tare", Tare, &[]),
        row("stop", Stop, &[]),
        row("print", Show, &[(Any("value"), None)]),
        row("notify", Show, &[(Any("code"), None)]),
        ramp("ease_in_pressure", Pressure, EaseIn),
        ramp("ease_out_pressure", Pressure, EaseOut),
        ramp("ease_pressure", Pressure, EaseInOut),
        ramp("ease_in_flow", Flow, EaseIn),
        ramp("ease_out_flow", Flow, EaseOut),
        ramp("ease_flow", Flow, EaseInOut),
        row("check_on_entry", Choose(Mode::CheckOnEntry), &[]),
        row("relieve_pressure", Choose(Mode::RelievePressure), &[]),
        row("rest_pump_when_due", Choose(Mode::RestPump), &[]),
        row("run_to_weight", Choose(Mode::RunToWeight), &[]),
        row("ramp_by_volume", Choose(Mode::RampBy(Volume)), &[(Any("ml"), None)]),
        row("ramp_by_weight", Choose(Mode::RampBy(Weight)), &[(Any("grams"), None)]),
    ]
};

impl Function {
    fn loops(&self) -> bool {
        !matches!(self.action, Action::Tare | Action::Stop | Action::Show | Action::Choose(_))
    }

    /// The setting that it works through.
    pub fn target(&self) -> Option<Channel> {
        match self.action {
            Action::Heat => Some(Channel::TargetTemperature),
            Action::Hold(target) | Action::Ramp { target, .. } => Some(target),
            _ => None,
        }
    }

    /// The channel that it cannot do without.
    pub fn needs(&self) -> Option<Channel> {
        match self.action {
            Action::Choose(Mode::RampBy(measure)) => Some(measure),
            Action::Choose(Mode::RunToWeight) => Some(Channel::Weight),
            _ => self.target(),
        }
    }

    pub fn named(name: &str) -> Option<&'static Self> {
        FUNCTIONS.iter().find(|function| function.name == name)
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
