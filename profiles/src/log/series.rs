//! What every log comes to.

/// Fourteen hours of ticks.
pub const MOST_ROWS: usize = 1_000_000;

#[derive(Debug, Clone, Default)]
pub struct Log {
    /// Of the profile or the program, if the log says.
    pub title: String,
    /// In order of time.
    pub rows: Vec<Row>,
    /// Each with the time that it began at, in order.
    pub stages: Vec<(f32, String)>,
    /// The machine had no scale, and worked the weight out.
    pub is_weight_estimated: bool,
}

/// NaN where the log has no reading.
#[derive(Debug, Clone, Copy)]
pub struct Row {
    pub seconds: f32,
    pub bar: f32,
    pub ml_per_s: f32,
    pub grams: f32,
    pub celsius: f32,
    /// The pump was at work in the time up to it.
    pub is_brewing: bool,
}

impl Row {
    pub fn new([seconds, bar, ml_per_s, grams, celsius]: [f32; 5]) -> Self {
        Self { seconds, bar, ml_per_s, grams, celsius, is_brewing: true }
    }
}

impl Log {
    /// Other machines log a weight of 0 when they have no scale.
    pub fn weigh_by(&mut self, estimates: impl Iterator<Item = f32>) {
        if self.rows.iter().any(|row| row.grams > 0.0) {
            return;
        }
        let estimates: Vec<f32> = estimates.collect();
        self.is_weight_estimated = estimates.iter().any(|&grams| grams > 0.0);
        for (index, row) in self.rows.iter_mut().enumerate() {
            row.grams = estimates
                .get(index)
                .copied()
                .filter(|_| self.is_weight_estimated)
                .unwrap_or(f32::NAN);
        }
    }

    /// Drops rows with no time or one that goes back, and gives the pump's start a row.
    pub fn tidied(mut self) -> Result<Self, String> {
        if self.rows.len() > MOST_ROWS {
            return Err("this log has over a million samples".to_owned());
        }
        let mut latest = 0.0_f32;
        self.rows.retain(|row| {
            latest = row.seconds.max(latest);
            row.seconds == latest
        });
        match self.rows[..] {
            [] | [_] => return Err("this log has fewer than two samples".to_owned()),
            [first, ..] if first.is_brewing => {
                self.rows.insert(0, Row { seconds: 0.0, is_brewing: false, ..first })
            }
            _ => {}
        }
        if self
            .rows
            .iter()
            .all(|row| [row.bar, row.ml_per_s, row.grams].iter().all(|it| it.is_nan()))
        {
            return Err("this log has no pressure, flow or weight".to_owned());
        }
        Ok(self)
    }
}
