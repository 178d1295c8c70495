//! A flow meter's running count, as pulses a second.

/// The time constant of each of the two stages that spread a pulse out, in seconds.
const SPREAD: f64 = 0.35;

/// A meter gives only a few pulses a second, so each is spread over the next second or so. None is
/// lost on the way, so the rate adds up to the count.
#[derive(Debug, Default)]
pub(super) struct Pulses {
    count: Option<f64>,
    waiting: [f64; 2],
    seconds: f64,
    rate: f64,
}

impl Pulses {
    pub fn rate(&mut self, count: Option<f64>, seconds: f32) -> Option<f64> {
        self.seconds += f64::from(seconds);
        let count = count.filter(|count| count.is_finite())?;
        // A count that goes back has been reset, or has wrapped round.
        self.waiting[0] += (count - self.count.replace(count).unwrap_or(count)).max(0.0);
        let seconds = std::mem::take(&mut self.seconds);
        if seconds > 0.0 {
            let share = 1.0 - (-seconds / SPREAD).exp();
            let passed = self.waiting.iter_mut().fold(0.0, |incoming, waiting| {
                let outgoing = (*waiting + incoming) * share;
                *waiting += incoming - outgoing;
                outgoing
            });
            self.rate = passed / seconds;
        }
        Some(self.rate)
    }
}

#[cfg(test)]
mod tests {
    use super::Pulses;

    #[test]
    fn four_pulses_a_second_give_a_steady_rate_that_adds_up_to_the_count() {
        let mut pulses = Pulses::default();
        let count = |tick: u32| f64::from(1000 + tick.min(200) / 5);
        let rates: Vec<f64> =
            (0..400).filter_map(|tick| pulses.rate(Some(count(tick)), 0.05)).collect();
        assert!(rates[80..200].iter().all(|rate| (rate - 4.0).abs() < 0.25), "{rates:?}");
        assert!((rates.iter().sum::<f64>() * 0.05 - 40.0).abs() < 0.01);
        assert!(pulses.rate(Some(0.0), 0.05).unwrap().abs() < 0.01);
    }
}
