//! What all charts share: the page, its colours and its lettering.

use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf32;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

/// Plotters draws on whole pixels, so the chart is drawn this much larger than it is shown.
pub const ZOOM: i32 = 4;
pub const WIDTH: i32 = 960;
pub const MARGIN: i32 = 52;

pub const PAPER: RGBColor = RGBColor(0xfd, 0xfa, 0xf5);
pub const INK: RGBColor = RGBColor(0x33, 0x2a, 0x24);
pub const FAINT_INK: RGBColor = RGBColor(0x85, 0x78, 0x6c);
pub const GRID: RGBColor = RGBColor(0xe4, 0xdb, 0xce);
pub const ALARM: RGBColor = RGBColor(0xd0, 0x3b, 0x3b);

pub type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub type Panel<'a, 'b> =
    ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf32, RangedCoordf32>>;
pub type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<std::io::Error>>;

/// Gives the line's height on the page.
pub fn grid_line(panel: &mut Panel<'_, '_>, value: f32) -> Drawn<i32> {
    let ends = [(panel.x_range().start, value), (panel.x_range().end, value)];
    panel.draw_series(LineSeries::new(ends, GRID.stroke_width(ZOOM as u32)))?;
    Ok(panel.backend_coord(&ends[0]).1 / ZOOM)
}

pub fn font(size: i32) -> FontDesc<'static> {
    ("sans-serif", size * ZOOM).into_font()
}

pub fn write(
    area: &Area<'_>,
    text: &str,
    style: TextStyle<'_>,
    side: HPos,
    at: (i32, i32),
) -> Drawn {
    area.draw_text(text, &style.pos(Pos::new(side, VPos::Center)), (at.0 * ZOOM, at.1 * ZOOM))
}

/// At most `letters` long, and without the characters that XML cannot hold.
pub fn printable(text: &str, letters: usize) -> String {
    let is_barred = |letter: char| letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}');
    let text = text.replace(is_barred, " ");
    if text.chars().count() <= letters {
        return text;
    }
    text.chars().take(letters - 1).chain(['…']).collect()
}

pub fn page(height: i32, draw: impl FnOnce(&Area<'_>) -> Drawn) -> String {
    let size = (WIDTH * ZOOM, height * ZOOM);
    let mut svg = String::new();
    let page =
        SVGBackend::with_string(&mut svg, (size.0 as u32, size.1 as u32)).into_drawing_area();
    let drawn = page.fill(&PAPER).and_then(|()| draw(&page)).and_then(|()| page.present());
    drawn.expect("drawing into a string cannot fail");
    drop(page);
    svg.replacen(
        &format!(r#"width="{}" height="{}""#, size.0, size.1),
        &format!(r#"width="{WIDTH}" height="{height}" stroke-linejoin="round""#),
        1,
    )
}

pub fn time_axis(panel: &mut Panel<'_, '_>) -> Drawn {
    panel
        .configure_mesh()
        .disable_mesh()
        .disable_y_axis()
        .axis_style(GRID.stroke_width(ZOOM as u32))
        .set_tick_mark_size(LabelAreaPosition::Bottom, 5 * ZOOM)
        .x_label_style(font(14).color(&FAINT_INK))
        .x_label_formatter(&|seconds| format!("{} s", crate::channel::rounded(*seconds)))
        .draw()
}
