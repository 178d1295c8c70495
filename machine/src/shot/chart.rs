//! A shot as a chart, in the colours that baristas' apps use: pressure green, flow blue, weight
//! brown, and temperature red in a strip below. Targets are dashed, and each stage is a band.

use std::ops::Range;

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::style::{
    ALARM, Area, Drawn, FAINT_INK, GRID, INK, MARGIN, Panel, WIDTH, ZOOM, font, grid_line, page,
    printable, time_axis, write,
};
use super::{Sample, Shot};
use crate::Channel;
use crate::controller::RunEnding;

const HEIGHT: i32 = 560;
const HEADER: i32 = 84;
pub(super) const STAGE_NAMES: i32 = 22;
const TEMPERATURE_STRIP: i32 = 110;
/// With more points than this a line only gains bytes.
const MOST_POINTS: usize = 1500;
/// Both axes of the main panel are cut in this many steps, so they share their grid lines.
const GRID_STEPS: f32 = 6.0;

const BANDS: [RGBColor; 2] = [RGBColor(0xf4, 0xec, 0xdf), RGBColor(0xfa, 0xf4, 0xea)];
const PRESSURE: RGBColor = RGBColor(0x16, 0x8f, 0x5e);
const FLOW: RGBColor = RGBColor(0x2f, 0x74, 0xd0);
const WEIGHT: RGBColor = RGBColor(0x96, 0x58, 0x28);
const TEMPERATURE: RGBColor = RGBColor(0xd0, 0x3b, 0x3b);

impl Shot {
    pub fn svg(&self) -> String {
        page(HEIGHT, |page| self.close_up().draw(page))
    }

    fn draw(&self, page: &Area<'_>) -> Drawn {
        self.draw_header(page)?;
        let (_, panels) = page.split_vertically((HEADER + STAGE_NAMES) * ZOOM);
        let main_height = HEIGHT - HEADER - STAGE_NAMES - TEMPERATURE_STRIP;
        let (main, strip) = panels.split_vertically(main_height * ZOOM);
        self.draw_water(page, &main)?;
        self.draw_temperature(&strip)
    }

    fn draw_header(&self, page: &Area<'_>) -> Drawn {
        let title = if self.samples.is_empty() { "No shot yet" } else { &self.program };
        let bold = font(22).style(FontStyle::Bold).color(&INK);
        write(page, &printable(title, 40), bold, HPos::Left, (MARGIN, 30))?;
        write(page, &self.summary(), font(15).color(&FAINT_INK), HPos::Left, (MARGIN, 56))?;
        if let Some(outcome) = self.outcome.as_ref().filter(|&it| *it != RunEnding::Finished) {
            let warning = font(15).style(FontStyle::Bold).color(&ALARM);
            write(page, &printable(&outcome.to_string(), 110), warning, HPos::Left, (MARGIN, 76))?;
        }
        let keys = [("pressure, bar", PRESSURE), ("flow, ml/s", FLOW), ("weight, g", WEIGHT)];
        let mut x = WIDTH - MARGIN - 312;
        for (name, colour) in keys {
            let dash = vec![(x * ZOOM, 30 * ZOOM), ((x + 16) * ZOOM, 30 * ZOOM)];
            page.draw(&PathElement::new(dash, colour.stroke_width(3 * ZOOM as u32)))?;
            write(page, name, font(15).color(&colour), HPos::Left, (x + 22, 30))?;
            x += 40 + 6 * name.len() as i32;
        }
        Ok(())
    }

    fn draw_water(&self, page: &Area<'_>, area: &Area<'_>) -> Drawn {
        let highest = |channels| self.span(channels).map_or(0.0, |span| span.end);
        let left = [Channel::Pressure, Channel::Flow, Channel::TargetPressure, Channel::TargetFlow];
        let step = (highest(&left) / GRID_STEPS).ceil().max(2.0);
        let gram_step = (highest(&[Channel::Weight]) / (4.0 * GRID_STEPS)).ceil().max(1.0) * 4.0;
        let mut panel = self.panel(area, 0.0..step * GRID_STEPS, 0)?;
        self.draw_stages(page, &mut panel, HEADER)?;
        for line in 0..=GRID_STEPS as u8 {
            let (value, grams) = (f32::from(line) * step, f32::from(line) * gram_step);
            let y = grid_line(&mut panel, value)?;
            write(
                page,
                &value.to_string(),
                font(14).color(&FAINT_INK),
                HPos::Right,
                (MARGIN - 8, y),
            )?;
            let right = (WIDTH - MARGIN + 8, y);
            write(page, &format!("{grams} g"), font(14).color(&WEIGHT), HPos::Left, right)?;
        }
        for run in self.lines(Channel::Weight, step / gram_step) {
            panel.draw_series(AreaSeries::new(run, 0.0, WEIGHT.mix(0.12)))?;
        }
        self.draw_target(&mut panel, Channel::TargetFlow, FLOW)?;
        self.draw_target(&mut panel, Channel::TargetPressure, PRESSURE)?;
        self.draw_line(&mut panel, Channel::Weight, step / gram_step, WEIGHT)?;
        self.draw_line(&mut panel, Channel::Flow, 1.0, FLOW)?;
        self.draw_line(&mut panel, Channel::Pressure, 1.0, PRESSURE)
    }

    fn draw_temperature(&self, area: &Area<'_>) -> Drawn {
        let span = self.span(&[Channel::Temperature]).unwrap_or(90.0..95.0);
        let (low, high) =
            (((span.start - 1.0) / 5.0).floor() * 5.0, (span.end / 5.0).floor() * 5.0 + 5.0);
        let mut panel = self.panel(area, low..high, 34)?;
        let top = area.get_base_pixel().1 / ZOOM;
        for celsius in [low, high] {
            let at = (MARGIN - 8, grid_line(&mut panel, celsius)? - top);
            write(area, &format!("{celsius} °C"), font(14).color(&TEMPERATURE), HPos::Right, at)?;
        }
        time_axis(&mut panel)?;
        self.draw_target(&mut panel, Channel::TargetTemperature, TEMPERATURE)?;
        self.draw_line(&mut panel, Channel::Temperature, 1.0, TEMPERATURE)
    }

    fn panel<'a, 'b>(&self, area: &'a Area<'b>, y: Range<f32>, axis: i32) -> Drawn<Panel<'a, 'b>> {
        let Range { start, end } = self.span(&[Channel::Time]).unwrap_or(0.0..0.0);
        ChartBuilder::on(area)
            .margin_left(MARGIN * ZOOM)
            .margin_right(MARGIN * ZOOM)
            .margin_bottom(if axis == 0 { 22 * ZOOM } else { 0 })
            .x_label_area_size(axis * ZOOM)
            .build_cartesian_2d(start..end.max(start + 1.0), y)
    }

    /// A name too long for its band is shortened, and a band too narrow to see is left out.
    pub(super) fn draw_stages(
        &self,
        page: &Area<'_>,
        panel: &mut Panel<'_, '_>,
        header: i32,
    ) -> Drawn {
        const LETTER_WIDTH: f32 = 6.4;
        let mut start = panel.x_range().start;
        let mut colours = BANDS.iter().cycle();
        for stage in self.samples.chunk_by(|one, next| one.stage == next.stage) {
            let end = stage[stage.len() - 1].values[Channel::Time];
            let (left, _) = panel.backend_coord(&(std::mem::replace(&mut start, end), 0.0));
            let (right, bottom) = panel.backend_coord(&(end, 0.0));
            if let Some((name, number)) = stage[0].stage
                && right - left >= ZOOM
                && let Some(colour) = colours.next()
            {
                let top = header * ZOOM;
                page.draw(&Rectangle::new([(left, top), (right, bottom)], colour.filled()))?;
                let edge = vec![(left, top), (left, bottom)];
                page.draw(&PathElement::new(edge, GRID.stroke_width(ZOOM as u32)))?;
                let letters = (((right - left) / ZOOM) as f32 / LETTER_WIDTH) as usize;
                let middle = ((left + right) / 2 / ZOOM, header + STAGE_NAMES / 2);
                let short = name.trim_start_matches("run_");
                let names = [name, short, short.split('_').next().unwrap_or(short)];
                let name = match self.label_of(number) {
                    Some(label) => {
                        (letters >= label.len().min(4)).then(|| printable(label, letters.max(1)))
                    }
                    None => names
                        .into_iter()
                        .find(|it| it.len() <= letters)
                        .map(|it| printable(it, letters.max(1))),
                };
                if let Some(name) = name {
                    write(page, &name, font(14).color(&INK), HPos::Center, middle)?;
                }
            }
        }
        Ok(())
    }

    pub(super) fn draw_line(
        &self,
        panel: &mut Panel<'_, '_>,
        channel: Channel,
        scale: f32,
        colour: RGBColor,
    ) -> Drawn {
        for run in self.lines(channel, scale) {
            panel.draw_series(LineSeries::new(run, colour.stroke_width(5 * ZOOM as u32 / 2)))?;
        }
        Ok(())
    }

    fn draw_target(&self, panel: &mut Panel<'_, '_>, channel: Channel, colour: RGBColor) -> Drawn {
        let (shown, style) = (panel.y_range(), colour.mix(0.6).stroke_width(ZOOM as u32));
        for run in self.lines(channel, 1.0) {
            for on in run.split(|&(_, target)| target == 0.0 || !shown.contains(&target)) {
                panel.draw_series(DashedLineSeries::new(on.to_vec(), 5 * ZOOM, 4 * ZOOM, style))?;
            }
        }
        Ok(())
    }

    /// A channel's points, broken where it had no reading.
    fn lines(&self, channel: Channel, scale: f32) -> Vec<Vec<(f32, f32)>> {
        let stride = self.samples.len() / MOST_POINTS + 1;
        let point =
            |sample: &Sample| (sample.values[Channel::Time], sample.values[channel] * scale);
        let points: Vec<_> =
            self.samples.chunks(stride).filter_map(<[_]>::last).map(point).collect();
        points
            .split(|(_, value)| value.is_nan())
            .filter(|run| run.len() > 1)
            .map(Vec::from)
            .collect()
    }
}
