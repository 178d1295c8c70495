//! Several shots on one chart: a colour for each shot, and a panel for each quantity.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::Shot;
use super::chart::STAGE_NAMES;
use super::style::{
    ALARM, Area, Drawn, FAINT_INK, INK, MARGIN, WIDTH, ZOOM, font, grid_line, page, printable,
    time_axis, write,
};
use crate::Channel;
use crate::controller::RunEnding;

/// More lines than this cannot be told apart.
pub const MOST_COMPARED: usize = 6;
/// They differ in lightness too, for eyes that mix up hues.
const COLOURS: [RGBColor; MOST_COMPARED] = [
    RGBColor(0x00, 0x6b, 0xb0),
    RGBColor(0xd5, 0x5e, 0x00),
    RGBColor(0x00, 0x94, 0x6b),
    RGBColor(0xb8, 0x5c, 0x9e),
    RGBColor(0xc9, 0x97, 0x00),
    RGBColor(0x3a, 0x34, 0x30),
];
/// Each with its title and its height.
const PANELS: [(Channel, &str, i32); 4] = [
    (Channel::Pressure, "pressure, bar", 200),
    (Channel::Flow, "flow, ml/s", 150),
    (Channel::Weight, "weight, g", 150),
    (Channel::Temperature, "temperature, °C", 100),
];
const LEGEND_ROW: i32 = 22;
/// Above each panel, for its title.
const GAP: i32 = 34;
const TIME_AXIS: i32 = 34;
/// Where the legend's figures end.
const COLUMNS: [(&str, i32); 3] =
    [("time", WIDTH - MARGIN - 200), ("yield", WIDTH - MARGIN - 95), ("peak", WIDTH - MARGIN)];

pub(crate) fn compare(shots: &[Shot]) -> String {
    let shots: Vec<Shot> = shots.iter().map(Shot::aligned).collect();
    let legend =
        LEGEND_ROW * (shots.len() as i32 + 1) + if shots.len() == 1 { STAGE_NAMES } else { 0 } + 12;
    let height = legend + PANELS.iter().map(|it| GAP + it.2).sum::<i32>() + TIME_AXIS;
    page(height, |page| {
        draw_legend(page, &shots)?;
        let mut top = legend;
        for (channel, title, height) in PANELS {
            draw_panel(page, &shots, (channel, title), top + GAP, height)?;
            top += GAP + height;
        }
        Ok(())
    })
}

impl Shot {
    /// With its time counted from the pump's start, and nothing before that.
    fn aligned(&self) -> Self {
        let mut shot = self.close_up();
        shot.samples.drain(..shot.pumping().map_or(0, |pumping| pumping.start));
        let start = shot.samples.first().map_or(0.0, |first| first.time());
        shot.samples.iter_mut().for_each(|sample| sample.values[Channel::Time] -= start);
        shot
    }

    /// In the order of `COLUMNS`.
    fn figures(&self) -> [String; 3] {
        let (seconds, grams) = self.time_and_yield().unzip();
        let about = if self.is_weight_estimated { "≈ " } else { "" };
        [
            seconds.map_or("no water".to_owned(), |it| format!("{it:.1} s")),
            grams.flatten().map_or("–".to_owned(), |it| format!("{about}{it:.1} g")),
            self.span(&[Channel::Pressure])
                .map_or("–".to_owned(), |it| format!("{:.1} bar", it.end)),
        ]
    }
}

fn draw_legend(page: &Area<'_>, shots: &[Shot]) -> Drawn {
    for (heading, x) in COLUMNS {
        write(page, heading, font(14).color(&FAINT_INK), HPos::Right, (x, LEGEND_ROW))?;
    }
    for ((row, shot), colour) in (2..).zip(shots).zip(COLOURS) {
        let y = row * LEGEND_ROW;
        let dash = vec![(MARGIN * ZOOM, y * ZOOM), ((MARGIN + 20) * ZOOM, y * ZOOM)];
        page.draw(&PathElement::new(dash, colour.stroke_width(4 * ZOOM as u32)))?;
        let (name, ink) = match shot.outcome.as_ref().filter(|&it| *it != RunEnding::Finished) {
            Some(outcome) => (format!("{} ({outcome})", printable(&shot.program, 36)), ALARM),
            None => (shot.program.to_string(), INK),
        };
        write(page, &printable(&name, 78), font(15).color(&ink), HPos::Left, (MARGIN + 28, y))?;
        for (figure, (_, x)) in shot.figures().iter().zip(COLUMNS) {
            write(page, figure, font(15).color(&INK), HPos::Right, (x, y))?;
        }
    }
    Ok(())
}

fn draw_panel(
    page: &Area<'_>,
    shots: &[Shot],
    (channel, title): (Channel, &str),
    top: i32,
    height: i32,
) -> Drawn {
    let spans = |channel| shots.iter().filter_map(move |shot| shot.span(&[channel]));
    let seconds = spans(Channel::Time).fold(1.0_f32, |most, it| most.max(it.end));
    let highest = spans(channel).fold(1.0_f32, |most, it| most.max(it.end));
    let is_last = channel == Channel::Temperature;
    let lowest = if is_last {
        spans(channel).fold(highest - 1.0, |least, it| least.min(it.start))
    } else {
        0.0
    };
    let step = round_step((highest - lowest).max(highest / 1000.0) / (height / 32) as f32);
    let (first, last) = ((lowest / step).floor() as i32, (highest / step).ceil() as i32);

    let axis = if is_last { TIME_AXIS } else { 0 };
    let area = page
        .clone()
        .shrink((MARGIN * ZOOM, top * ZOOM), ((WIDTH - 2 * MARGIN) * ZOOM, (height + axis) * ZOOM));
    let mut panel = ChartBuilder::on(&area)
        .x_label_area_size(axis * ZOOM)
        .build_cartesian_2d(0.0..seconds, first as f32 * step..last.max(first + 1) as f32 * step)?;
    // The stages of several shots would only hide each other.
    let mut title_at = top - 14;
    if let ([only], Channel::Pressure) = (shots, channel) {
        only.draw_stages(page, &mut panel, top - STAGE_NAMES)?;
        title_at -= STAGE_NAMES;
    }
    write(
        page,
        title,
        font(14).style(FontStyle::Bold).color(&INK),
        HPos::Left,
        (MARGIN, title_at),
    )?;
    for value in (first..=last).map(|line| line as f32 * step) {
        let at = (MARGIN - 8, grid_line(&mut panel, value)?);
        write(page, &value.to_string(), font(14).color(&FAINT_INK), HPos::Right, at)?;
    }
    if is_last {
        time_axis(&mut panel)?;
    }
    shots
        .iter()
        .zip(COLOURS)
        .try_for_each(|(shot, colour)| shot.draw_line(&mut panel, channel, 1.0, colour))
}

/// The next of 1, 2, 5, 10, 20 and so on.
fn round_step(least: f32) -> f32 {
    let unit = 10_f32.powf(least.max(1.0).log10().floor());
    [1.0, 2.0, 5.0]
        .into_iter()
        .map(|it| it * unit)
        .find(|&step| step >= least)
        .unwrap_or(10.0 * unit)
}
