//! What a shot comes to, and the part of it that is worth looking at.

use std::ops::Range;

use super::{Sample, Shot};
use crate::Channel;
use crate::controller::RunEnding;

const FIRST_DRIP_G: f32 = 0.3;
/// A drip stays in the cup for at least this many seconds, and noise does not.
const DRIP_STAYS: f32 = 2.0;
/// More seconds than this before or after the pump are cut down to `MARGIN`.
const LONGEST_WAIT: f32 = 15.0;
const MARGIN: f32 = 4.0;
/// A flow whose samples usually stray from their neighbours by this many ml/s is smoothed, over
/// this many seconds to each side.
const ROUGH_FLOW: f32 = 0.03;
const SMOOTHING: f32 = 0.6;

impl Shot {
    /// From the sample before the pump's start to its last.
    pub(super) fn pumping(&self) -> Option<Range<usize>> {
        let first = self.samples.iter().position(Sample::pumps)?;
        Some(first.saturating_sub(1)..self.samples.iter().rposition(Sample::pumps)? + 1)
    }

    /// Without a long warm-up or a long wait at the end, and with a noisy flow smoothed.
    pub(super) fn close_up(&self) -> Self {
        let mut shot = self.clone();
        let Some(pumping) = self.pumping() else { return shot };
        let time = |index: usize| self.samples[index].time();
        let (start, end) = (time(pumping.start), time(pumping.end - 1));
        if start - time(0) > LONGEST_WAIT {
            shot.samples.retain(|sample| sample.time() >= start - MARGIN);
        }
        // What led up to a fault is worth seeing, however late it came.
        let is_fault = matches!(self.outcome, Some(RunEnding::Fault(_)));
        if time(self.samples.len() - 1) - end > LONGEST_WAIT && !is_fault {
            shot.samples.retain(|sample| sample.time() <= end + MARGIN);
        }
        if is_rough(&self.samples[pumping]) {
            smooth_flow(&mut shot.samples);
        }
        shot
    }

    /// The seconds for which the pump ran, and the grams in the cup at the end if there is a scale.
    pub(super) fn time_and_yield(&self) -> Option<(f32, Option<f32>)> {
        let shot = &self.samples[self.pumping()?];
        let grams = self.samples.last()?.values[Channel::Weight];
        Some((shot.last()?.time() - shot[0].time(), (!grams.is_nan()).then_some(grams)))
    }

    /// The figures that go in a barista's notebook. Times count from the pump's start.
    pub(super) fn summary(&self) -> String {
        let Some((pumping, (seconds, grams))) = self.pumping().zip(self.time_and_yield()) else {
            return "The pump has not run.".to_owned();
        };
        let shot = &self.samples[pumping.start..];
        let mut figures = vec![match grams {
            None => format!("{seconds:.1} s"),
            Some(grams) => format!("{grams:.1} g in {seconds:.1} s"),
        }];
        if let Some(drip) = first_drip(shot) {
            figures.push(format!("first drip at {:.1} s", drip - shot[0].time()));
        }
        if let Some(bar) = self.span(&[Channel::Pressure]) {
            figures.push(format!("peak {:.1} bar", bar.end));
        }
        if let Some(ml) = self.span(&[Channel::Volume]) {
            figures.push(format!("{:.0} ml pumped", ml.end));
        }
        figures.join("  ·  ")
    }
}

fn first_drip(shot: &[Sample]) -> Option<f32> {
    let is_wet = |sample: &Sample| sample.values[Channel::Weight] >= FIRST_DRIP_G;
    let end = shot.last()?.time();
    let stays = |wet: &&[Sample]| {
        let (from, to) = (wet[0].time(), wet[wet.len() - 1].time());
        is_wet(&wet[0]) && (to - from >= DRIP_STAYS || (to == end && to > from))
    };
    shot.chunk_by(|one, next| is_wet(one) == is_wet(next)).find(stays).map(|wet| wet[0].time())
}

fn is_rough(samples: &[Sample]) -> bool {
    let strays = |three: &&[Sample]| {
        let [before, flow, after] = [0, 1, 2].map(|index| three[index].values[Channel::Flow]);
        (flow - (before + after) / 2.0).abs() > ROUGH_FLOW
    };
    samples.windows(3).filter(strays).count() * 4 > samples.len()
}

/// A centred mean, which moves nothing in time.
fn smooth_flow(samples: &mut [Sample]) {
    let (mut sum, mut known) = (0.0, 0.0);
    let mut totals = vec![(sum, known)];
    for flow in samples.iter().map(|sample| sample.values[Channel::Flow]) {
        if !flow.is_nan() {
            (sum, known) = (sum + f64::from(flow), known + 1.0);
        }
        totals.push((sum, known));
    }
    for index in 0..samples.len() {
        let time = samples[index].time();
        let from = totals[samples.partition_point(|it| it.time() < time - SMOOTHING)];
        let to = totals[samples.partition_point(|it| it.time() <= time + SMOOTHING)];
        let flow = &mut samples[index].values[Channel::Flow];
        if !flow.is_nan() {
            *flow = ((to.0 - from.0) / (to.1 - from.1)).max(0.0) as f32;
        }
    }
}
