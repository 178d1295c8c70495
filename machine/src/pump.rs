//! What a pump gives at full drive against a pressure.

use serde::Deserialize;

/// Points of `[bar, ml/s]`, joined by straight lines.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(try_from = "Vec<[f32; 2]>")]
pub struct PumpCurve(Vec<[f32; 2]>);

impl Default for PumpCurve {
    /// A vibratory pump.
    fn default() -> Self {
        Self(vec![[0.0, 10.8], [1.0, 10.0], [6.0, 6.0], [9.0, 4.4], [15.0, 0.0]])
    }
}

impl TryFrom<Vec<[f32; 2]>> for PumpCurve {
    type Error = &'static str;

    fn try_from(points: Vec<[f32; 2]>) -> Result<Self, Self::Error> {
        let in_range = points.iter().flatten().all(|number| (0.0..=100.0).contains(number));
        let falls = points.is_sorted_by(|low, high| low[0] < high[0] && low[1] >= high[1]);
        if points.len() >= 2 && in_range && falls && points[0][1] > 0.0 {
            Ok(Self(points))
        } else {
            Err("a pump curve is two or more [bar, ml/s] points from 0 to 100, in order of rising \
                 pressure and falling flow")
        }
    }
}

impl PumpCurve {
    /// In ml/s. Beyond its ends the curve is level.
    pub fn flow_at(&self, bar: f32) -> f32 {
        let above = self.0.partition_point(|point| point[0] < bar).clamp(1, self.0.len() - 1);
        let ([low_bar, low_flow], [high_bar, high_flow]) = (self.0[above - 1], self.0[above]);
        let along = ((bar - low_bar) / (high_bar - low_bar)).clamp(0.0, 1.0);
        low_flow + (high_flow - low_flow) * along
    }
}
