//! GaggiMate's binary log: a header, then samples of little-endian 16-bit fields.

use super::series::{Log, MOST_ROWS, Row};
use crate::fields::plain;

pub const MAGIC: &[u8] = b"SHOT";
const NEWEST_VERSION: u8 = 5;
/// Older versions have no more header than this, and so no phases.
const SHORTEST_HEADER: usize = 128;
const TITLE: std::ops::Range<usize> = 60..108;
const PHASES: usize = 110;
const PHASE_SIZE: usize = 29;
const MOST_PHASES: usize = 12;
/// The bits of the header's mask, for the fields that are drawn.
const TICK: u32 = 0;
const CELSIUS: u32 = 2;
const BAR: u32 = 4;
const FLOW: u32 = 5;
const GRAMS: u32 = 9;
const ESTIMATED_GRAMS: u32 = 10;
const SYSTEM: u32 = 12;
/// Set in `SYSTEM` once the brew is over, and only the last drips are being recorded.
const AFTER_BREW: u16 = 0x10;

fn word(bytes: &[u8], at: usize) -> Option<u16> {
    Some(u16::from_le_bytes(*bytes.get(at..)?.first_chunk()?))
}

fn text(bytes: &[u8]) -> String {
    plain(&String::from_utf8_lossy(bytes.split(|&byte| byte == 0).next().unwrap_or_default()))
}

/// The header's count of samples is written last, and is wrong after a power cut. The length is not.
pub fn read(bytes: &[u8]) -> Result<Log, String> {
    let cut_short = || "this GaggiMate log is cut short in its header".to_owned();
    let header = bytes.get(..SHORTEST_HEADER).ok_or_else(cut_short)?;
    if !(1..=NEWEST_VERSION).contains(&header[4]) {
        return Err(format!(
            "this GaggiMate log is version {}, and esofs reads 1 to {NEWEST_VERSION}",
            header[4]
        ));
    }
    let [size, interval, low, high] = [6, 8, 12, 14].map(|at| word(header, at).unwrap_or(0));
    let mask = u32::from(low) | u32::from(high) << 16;
    if usize::from(size) < SHORTEST_HEADER || interval == 0 || mask & 1 << TICK == 0 {
        return Err("this GaggiMate log's header is damaged".to_owned());
    }
    let (header, samples) = bytes.split_at_checked(size.into()).ok_or_else(cut_short)?;
    let samples = samples.chunks_exact(2 * mask.count_ones() as usize).take(MOST_ROWS + 1);
    let field = |sample: &[u8], bit: u32| {
        word(sample, 2 * (mask & ((1 << bit) - 1)).count_ones() as usize)
            .filter(|_| mask & 1 << bit != 0)
    };
    let tenths = |sample, bit| field(sample, bit).map_or(f32::NAN, |it| f32::from(it) / 10.0);
    let seconds = |ticks: u16| f32::from(ticks) * f32::from(interval) / 1000.0;
    let row = |sample| Row {
        seconds: field(sample, TICK).map_or(f32::NAN, seconds),
        bar: tenths(sample, BAR),
        ml_per_s: field(sample, FLOW).map_or(f32::NAN, |it| f32::from(it.cast_signed()) / 100.0),
        grams: tenths(sample, GRAMS),
        celsius: tenths(sample, CELSIUS),
        is_brewing: field(sample, SYSTEM).is_none_or(|it| it & AFTER_BREW == 0),
    };
    let count =
        header.get(PHASES + MOST_PHASES * PHASE_SIZE).map_or(0, |&it| MOST_PHASES.min(it.into()));
    let phase = |phase: &[u8]| (word(phase, 0).map_or(0.0, seconds), text(&phase[4..]));
    let mut log = Log {
        title: text(&header[TITLE]),
        rows: samples.clone().map(row).collect(),
        stages: header[PHASES..].chunks_exact(PHASE_SIZE).take(count).map(phase).collect(),
        is_weight_estimated: false,
    };
    log.stages.sort_by(|one, other| one.0.total_cmp(&other.0));
    log.weigh_by(samples.map(|sample| tenths(sample, ESTIMATED_GRAMS)));
    Ok(log)
}
