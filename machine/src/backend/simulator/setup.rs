//! The `[simulator]` table of a machine file.

use serde::de::Error;
use serde::{Deserialize, Deserializer};

use super::sensor::Flaws;
use crate::Channel;
use crate::number::{not_negative, positive, ranges};

ranges! {
    dose: 1.0 to 100.0;
    grind: 0.05 to 10.0;
    erosion: 0.0 to 50.0;
    retention: 0.01 to 5.0;
    headspace: 1.0 to 200.0;
    compliance: 0.05 to 20.0;
    water: 0.0 to 200.0;
}

#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Setup {
    #[serde(deserialize_with = "dose")]
    pub dose_g: f32,
    /// The grain size, against one that suits 9 bar. Less is finer.
    #[serde(deserialize_with = "grind")]
    pub grind: f32,
    /// How much more a spent puck lets through than a fresh one: 1 is twice as much.
    #[serde(deserialize_with = "erosion")]
    pub erosion: f32,
    /// The ml that each gram of coffee keeps.
    #[serde(deserialize_with = "retention")]
    pub retention: f32,
    #[serde(deserialize_with = "headspace")]
    pub headspace_ml: f32,
    #[serde(deserialize_with = "compliance")]
    pub compliance_ml_per_bar: f32,
    #[serde(deserialize_with = "positive")]
    pub boiler_ml: f32,
    #[serde(deserialize_with = "positive")]
    pub heater_watts: f32,
    #[serde(deserialize_with = "water")]
    pub start_celsius: f32,
    /// Sensors that are not fitted.
    #[serde(deserialize_with = "sensors")]
    pub without: Vec<Channel>,
    pub faults: Vec<PlannedFault>,
    /// Where the over-pressure valve opens; 0 is none.
    #[serde(deserialize_with = "not_negative")]
    pub opv_bar: f32,
    pub sensors: SensorFlaws,
    /// The same seed gives the same noise.
    pub seed: u64,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SensorFlaws {
    pub pressure: Flaws,
    pub temperature: Flaws,
    pub flow: Flaws,
    pub weight: Flaws,
}

impl Setup {
    /// Whether every reading will be the truth.
    pub(crate) fn has_exact_sensors(&self) -> bool {
        let is_honest = |fault: &PlannedFault| {
            matches!(
                fault.breakage,
                Breakage::BlockedBasket
                    | Breakage::DeadSensor(_)
                    | Breakage::EmptyTank
                    | Breakage::LostLink
            )
        };
        self.sensors == SensorFlaws::default() && self.faults.iter().all(is_honest)
    }
}

impl Default for Setup {
    fn default() -> Self {
        Self {
            dose_g: 18.0,
            grind: 1.0,
            erosion: 1.0,
            retention: 0.8,
            headspace_ml: 22.0,
            compliance_ml_per_bar: 1.4,
            boiler_ml: 250.0,
            heater_watts: 1200.0,
            start_celsius: 93.0,
            without: Vec::new(),
            faults: Vec::new(),
            opv_bar: 0.0,
            sensors: SensorFlaws::default(),
            seed: 0,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Breakage {
    BlockedBasket,
    /// It stops reporting.
    DeadSensor(Channel),
    /// The temperature probe falls off the boiler, and cools to the room.
    DetachedProbe,
    LostLink,
    /// It stays at what it felt, under its noise.
    StuckSensor(Channel),
    /// It reads exactly 0.
    ZeroedSensor(Channel),
    EmptyTank,
    /// A cup is put on the scale.
    CupPlaced,
    /// The cup is taken off the scale, with its coffee.
    CupLifted,
}

/// A breakage that comes at the same point of every shot.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(try_from = "FaultEntry")]
pub struct PlannedFault {
    pub breakage: Breakage,
    pub at_seconds: f32,
    pub for_seconds: f32,
}

impl PlannedFault {
    pub(super) fn covers(&self, shot_seconds: f64) -> bool {
        (0.0..f64::from(self.for_seconds)).contains(&(shot_seconds - f64::from(self.at_seconds)))
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct FaultEntry {
    kind: FaultKind,
    sensor: Option<Sensor>,
    #[serde(default, deserialize_with = "not_negative")]
    at_seconds: f32,
    #[serde(default = "for_ever", deserialize_with = "positive")]
    for_seconds: f32,
}

fn for_ever() -> f32 {
    f32::INFINITY
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum FaultKind {
    BlockedBasket,
    DeadSensor,
    DetachedProbe,
    LostLink,
    StuckSensor,
    ZeroedSensor,
    EmptyTank,
    CupPlaced,
    CupLifted,
}

impl TryFrom<FaultEntry> for PlannedFault {
    type Error = &'static str;

    fn try_from(entry: FaultEntry) -> Result<Self, Self::Error> {
        let breakage = match (entry.kind, entry.sensor) {
            (FaultKind::DeadSensor, Some(Sensor(sensor))) => Breakage::DeadSensor(sensor),
            (FaultKind::StuckSensor, Some(Sensor(sensor))) => Breakage::StuckSensor(sensor),
            (FaultKind::ZeroedSensor, Some(Sensor(sensor))) => Breakage::ZeroedSensor(sensor),
            (FaultKind::DeadSensor | FaultKind::StuckSensor | FaultKind::ZeroedSensor, None) => {
                return Err("this kind of fault needs a `sensor`");
            }
            (_, Some(_)) => return Err("only a kind that ends in `_sensor` takes a `sensor`"),
            (FaultKind::EmptyTank, None) => Breakage::EmptyTank,
            (FaultKind::CupPlaced, None) => Breakage::CupPlaced,
            (FaultKind::CupLifted, None) => Breakage::CupLifted,
            (FaultKind::BlockedBasket, None) => Breakage::BlockedBasket,
            (FaultKind::DetachedProbe, None) => Breakage::DetachedProbe,
            (FaultKind::LostLink, None) => Breakage::LostLink,
        };
        Ok(Self { breakage, at_seconds: entry.at_seconds, for_seconds: entry.for_seconds })
    }
}

/// One that the simulator has.
struct Sensor(Channel);

impl<'de> Deserialize<'de> for Sensor {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let name = String::deserialize(input)?;
        Channel::sensors()
            .find(|&sensor| !sensor.is_contact() && sensor.node_name() == name)
            .map(Self)
            .ok_or_else(|| {
                D::Error::unknown_variant(&name, &["pressure", "temperature", "flow", "weight"])
            })
    }
}

fn sensors<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<Channel>, D::Error> {
    Ok(Vec::deserialize(input)?.into_iter().map(|Sensor(sensor)| sensor).collect())
}
