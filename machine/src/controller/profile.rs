//! All that the controller is told about a machine, whatever its back end.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::heat::Boiler;
use super::limits::Limits;
use super::loops::Tuning;
use crate::{PerChannel, PumpCurve};

#[derive(Debug, Clone, Default)]
pub struct Profile {
    pub limits: Limits,
    pub tuning: Tuning,
    pub pump: PumpCurve,
    /// Works the flow out from the pump's curve, on a machine with no flow meter.
    pub estimate_flow: bool,
    /// What each sensor reads while it works, where that is not the usual.
    pub ranges: PerChannel<Option<RangeInclusive<f32>>>,
    /// Without it, the boiler is taken for a small, fast one.
    pub boiler: Option<Boiler>,
    /// The sensors cannot lie, as on a simulator without flaws. So their readings are believed at
    /// once, and the heater needs no budget.
    pub has_exact_sensors: bool,
    /// The machine runs its own loops. It takes no outputs, and reports its drives and targets.
    pub drives_itself: bool,
    /// The path of the program that each switch starts.
    pub switch_programs: PerChannel<Option<Arc<str>>>,
}
