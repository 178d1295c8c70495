//! The one table of channels: what `EXTERN` can name, and the nodes that hold a number.

use std::ops::{Index, IndexMut, RangeInclusive};

use serde::Deserialize;

use crate::Limits;

/// The most that a flow target may ask for, in ml/s. No espresso pump gives more.
pub(crate) const MAX_FLOW: f32 = 20.0;

/// Where a channel's value comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// The back end measures it.
    Sensor,
    /// The controller works it out.
    Derived,
    /// A program or a node sets it.
    Setting,
}

macro_rules! channels {
    ($($variant:ident $name:literal $node:literal $unit:literal $role:ident,)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Deserialize)]
        #[serde(rename_all = "snake_case")]
        pub enum Channel {
            $($variant,)*
        }

        impl Channel {
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            /// As a program spells it.
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }

            pub fn node_name(self) -> &'static str {
                match self { $(Self::$variant => $node,)* }
            }

            /// With its leading space, if it has a unit.
            pub fn unit(self) -> &'static str {
                match self { $(Self::$variant => $unit,)* }
            }

            pub fn role(self) -> Role {
                match self { $(Self::$variant => Role::$role,)* }
            }
        }
    };
}

channels! {
    Pressure          "PRESSURE"           "pressure"           " bar"  Sensor,
    Temperature       "TEMPERATURE"        "temperature"        " °C"   Sensor,
    Flow              "FLOW"               "flow"               " ml/s" Sensor,
    Weight            "WEIGHT"             "weight"             " g"    Sensor,
    Volume            "VOLUME"             "volume"             " ml"   Derived,
    Time              "TIME"               "time"               " s"    Derived,
    StageTime         "STAGE_TIME"         "stage_time"         " s"    Derived,
    Heater            "HEATER"             "heater"             ""      Derived,
    Button            "BUTTON"             "button"             ""      Sensor,
    Pump              "PUMP"               "pump"               ""      Setting,
    Valve             "VALVE"              "valve"              ""      Setting,
    TargetPressure    "TARGET_PRESSURE"    "target_pressure"    " bar"  Setting,
    TargetFlow        "TARGET_FLOW"        "target_flow"        " ml/s" Setting,
    TargetTemperature "TARGET_TEMPERATURE" "target_temperature" " °C"   Setting,
    BrewSwitch        "BREW_SWITCH"        "brew_switch"        ""      Sensor,
    SteamSwitch       "STEAM_SWITCH"       "steam_switch"       ""      Sensor,
    TankLow           "TANK_LOW"           "tank_low"           ""      Sensor,
    CupFlow           "CUP_FLOW"           "cup_flow"           " g/s"  Derived,
    StageVolume       "STAGE_VOLUME"       "stage_volume"       " ml"   Derived,
}

impl Channel {
    pub fn sensors() -> impl Iterator<Item = Self> {
        Self::ALL.iter().copied().filter(|channel| channel.role() == Role::Sensor)
    }

    /// Whether it is a sensor that is only ever on or off.
    pub(crate) fn is_contact(self) -> bool {
        matches!(self, Self::Button | Self::BrewSwitch | Self::SteamSwitch | Self::TankLow)
    }

    /// The values that may be written, or `None` if none may.
    pub fn accepts(self, limits: &Limits) -> Option<RangeInclusive<f32>> {
        match self {
            Self::Pump | Self::Valve => Some(0.0..=1.0),
            Self::TargetPressure => Some(0.0..=limits.pressure_bar),
            Self::TargetFlow => Some(0.0..=MAX_FLOW),
            Self::TargetTemperature => Some(0.0..=limits.temperature_celsius),
            _ => None,
        }
    }

    /// The most that this sensor may read.
    pub(crate) fn limit(self, limits: &Limits) -> f32 {
        match self {
            Self::Pressure => limits.pressure_bar,
            Self::Temperature => limits.temperature_celsius,
            _ => f32::INFINITY,
        }
    }

    /// Whether `value` may be written; if not, why.
    pub(crate) fn vet(self, value: f32, limits: &Limits) -> Result<(), String> {
        let (name, unit) = (self.name(), self.unit());
        match self.accepts(limits) {
            None => Err(format!("{name} cannot be written")),
            Some(_) if self == Self::Valve && value != 0.0 && value != 1.0 => {
                Err(format!("{name} takes 0 or 1, not {value}"))
            }
            Some(range) if !range.contains(&value) => {
                Err(format!("{name} takes 0 to {}{unit}, not {value}", range.end()))
            }
            Some(_) => Ok(()),
        }
    }

    /// The hardware that this channel cannot do without.
    pub(crate) fn needs(self) -> &'static [Self] {
        match self {
            Self::Pressure | Self::TargetPressure => &[Self::Pressure],
            Self::Temperature => &[Self::Temperature],
            Self::Flow | Self::Volume | Self::StageVolume | Self::TargetFlow => &[Self::Flow],
            Self::Weight | Self::CupFlow => &[Self::Weight],
            Self::Heater | Self::TargetTemperature => &[Self::Heater, Self::Temperature],
            Self::Valve => &[Self::Valve],
            Self::BrewSwitch => &[Self::BrewSwitch],
            Self::SteamSwitch => &[Self::SteamSwitch],
            Self::TankLow => &[Self::TankLow],
            Self::Time | Self::StageTime | Self::Button | Self::Pump => &[],
        }
    }

    /// What a person calls the hardware behind it.
    pub(crate) fn device(self) -> &'static str {
        match self {
            Self::Pressure => "pressure sensor",
            Self::Temperature => "temperature probe",
            Self::Flow => "flow meter",
            Self::Weight => "scale",
            Self::BrewSwitch => "brew switch",
            Self::SteamSwitch => "steam switch",
            Self::TankLow => "tank sensor",
            _ => self.node_name(),
        }
    }
}

/// One `T` for each channel.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct PerChannel<T>([T; Channel::ALL.len()]);

impl<T> PerChannel<T> {
    pub fn from_fn(mut value: impl FnMut(Channel) -> T) -> Self {
        Self(std::array::from_fn(|index| value(Channel::ALL[index])))
    }
}

impl<T> Index<Channel> for PerChannel<T> {
    type Output = T;

    fn index(&self, channel: Channel) -> &T {
        &self.0[channel as usize]
    }
}

impl<T> IndexMut<Channel> for PerChannel<T> {
    fn index_mut(&mut self, channel: Channel) -> &mut T {
        &mut self.0[channel as usize]
    }
}

/// To the thousandth, which is finer than any sensor, and never `-0`.
pub(crate) fn rounded(value: f32) -> f32 {
    ((f64::from(value) * 1000.0).round() / 1000.0) as f32 + 0.0
}
