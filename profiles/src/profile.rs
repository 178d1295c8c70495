//! A profile, whatever machine it was made for: phases in a row. Units are bar, ml/s, g, °C and s.

/// No phase of a GaggiMate's lasts longer.
pub const LONGEST_PHASE: f32 = 300.0;
/// What GaggiMate's curves raise the time to.
pub const USUAL_POWER: f32 = 2.0;

#[derive(Debug, Clone, Default)]
pub struct Profile {
    pub title: String,
    pub author: String,
    pub notes: String,
    /// The machine that it was made for.
    pub origin: &'static str,
    pub celsius: Option<f32>,
    pub phases: Vec<Phase>,
    pub stops: Stops,
    /// How far a stop by weight looks ahead, in seconds.
    pub drip_seconds: f32,
    /// A phase whose exit holds as it begins takes no time.
    pub checks_on_entry: bool,
    /// What could only be approximated.
    pub caveats: Vec<String>,
}

/// What ends the whole shot, in any phase.
#[derive(Debug, Clone, Copy, Default)]
pub struct Stops {
    pub grams: Option<f32>,
    pub seconds: Option<f32>,
    /// With the phase that it is counted from.
    pub ml: Option<(f32, usize)>,
}

#[derive(Debug, Clone)]
pub struct Phase {
    pub name: String,
    pub is_preinfusion: bool,
    /// `None` is the profile's.
    pub celsius: Option<f32>,
    pub is_valve_open: bool,
    pub pump: Pump,
    pub seconds: f32,
    /// With a scale, its time does not end it.
    pub runs_to_weight: bool,
    pub exits: Vec<Exit>,
    pub caveats: Vec<String>,
}

impl Phase {
    pub fn new(name: impl Into<String>, pump: Pump, seconds: f32) -> Self {
        Self {
            name: name.into(),
            is_preinfusion: false,
            celsius: None,
            is_valve_open: true,
            pump,
            seconds,
            runs_to_weight: false,
            exits: Vec::new(),
            caveats: Vec::new(),
        }
    }

    /// The weight in the cup that ends it, if one does.
    pub fn weight_exit(&self) -> Option<f32> {
        let weights = self.exits.iter().filter(|it| it.measure == Measure::Weight && it.is_rising);
        weights.map(|exit| exit.value).reduce(f32::min)
    }

    /// The target or the cap that it leaves for the next phase to ramp from, 0 for none. `None` if
    /// only a run can tell.
    pub fn last_setpoint(&self, of: Quantity) -> Option<f32> {
        let Pump::Steered { quantity, target, cap, ramp } = self.pump else { return Some(0.0) };
        if quantity != of {
            return cap.fixed();
        }
        let may_be_cut = |ramp: Ramp| {
            !self.exits.is_empty() || ramp.seconds > self.seconds || ramp.along != Along::Time
        };
        target.fixed().filter(|_| !ramp.is_some_and(may_be_cut))
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Pump {
    /// From 0 to 1.
    Drive(f32),
    /// `cap` is on the other quantity, and 0 is none.
    Steered { quantity: Quantity, target: Level, cap: Level, ramp: Option<Ramp> },
}

impl Pump {
    pub fn steered(quantity: Quantity, target: f32, cap: f32, ramp: Option<Ramp>) -> Self {
        Self::Steered { quantity, target: Level::Fixed(target), cap: Level::Fixed(cap), ramp }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Quantity {
    Pressure,
    Flow,
}

impl Quantity {
    pub fn other(self) -> Self {
        if self == Self::Pressure { Self::Flow } else { Self::Pressure }
    }

    /// As in the names of functions and in other machines' files.
    pub fn word(self) -> &'static str {
        if self == Self::Pressure { "pressure" } else { "flow" }
    }

    pub fn channel(self) -> &'static str {
        if self == Self::Pressure { "PRESSURE" } else { "FLOW" }
    }

    pub fn target_channel(self) -> &'static str {
        if self == Self::Pressure { "TARGET_PRESSURE" } else { "TARGET_FLOW" }
    }

    pub fn measure(self) -> Measure {
        if self == Self::Pressure { Measure::Pressure } else { Measure::Flow }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Level {
    Fixed(f32),
    /// What the sensor reads as the phase begins.
    Reading,
}

impl Level {
    pub fn fixed(self) -> Option<f32> {
        if let Self::Fixed(value) = self { Some(value) } else { None }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Ramp {
    pub curve: Curve,
    pub power: f32,
    pub seconds: f32,
    /// `None` is wherever the phase before left off.
    pub from: Option<Level>,
    pub along: Along,
}

impl Ramp {
    pub fn new(curve: Curve, seconds: f32, from: Option<Level>) -> Self {
        Self { curve, power: USUAL_POWER, seconds, from, along: Along::Time }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Curve {
    Line,
    EaseIn,
    EaseOut,
    EaseInOut,
}

impl Curve {
    /// Each with the start of its functions' names, and GaggiMate's word for it.
    pub const NAMES: [(Self, &str, &str); 4] = [
        (Self::Line, "ramp", "linear"),
        (Self::EaseIn, "ease_in", "ease-in"),
        (Self::EaseOut, "ease_out", "ease-out"),
        (Self::EaseInOut, "ease", "ease-in-out"),
    ];

    pub fn function(self, quantity: Quantity) -> String {
        format!("{}_{}", Self::NAMES[self as usize].1, quantity.word())
    }
}

/// What a ramp's progress is measured by.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Along {
    Time,
    Ml(f32),
    Grams(f32),
    /// From the weight as the phase begins, up to this.
    UpToGrams(f32),
}

/// It ends a phase when its measure reaches its value.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Exit {
    pub measure: Measure,
    pub is_rising: bool,
    /// The value has to be passed.
    pub is_strict: bool,
    pub looks_ahead: bool,
    pub value: f32,
}

impl Exit {
    pub fn at(measure: Measure, value: f32) -> Self {
        Self { measure, is_rising: true, is_strict: false, looks_ahead: false, value }
    }

    pub fn past(measure: Measure, is_rising: bool, value: f32) -> Self {
        Self { is_rising, is_strict: true, ..Self::at(measure, value) }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Measure {
    Pressure,
    Flow,
    /// In the cup, since the shot began.
    Weight,
    /// Through the pump, in this phase.
    Pumped,
}

impl Measure {
    /// Each with its channel, and GaggiMate's word for it.
    pub const NAMES: [(Self, &str, &str); 4] = [
        (Self::Pressure, "PRESSURE", "pressure"),
        (Self::Flow, "FLOW", "flow"),
        (Self::Weight, "WEIGHT", "volumetric"),
        (Self::Pumped, "STAGE_VOLUME", "pumped"),
    ];
}

/// To the thousandth, which undoes the noise of other machines' floats.
pub fn rounded(value: f32) -> f64 {
    (f64::from(value) * 1000.0).round() / 1000.0 + 0.0
}
