//! Where Node breaks the lines of an array or an object.

use unicode_width::UnicodeWidthStr;

pub const LINE_WIDTH: usize = 80;
const MAX_COLUMNS: usize = 12;
const SEPARATOR: &str = ", ";

/// JavaScript's `length`, which Node takes for the width in most places.
fn length(text: &str) -> usize {
    if text.is_ascii() { text.len() } else { text.encode_utf16().count() }
}

/// Line breaks take no room.
fn width(text: &str) -> usize {
    text.split('\n').map(UnicodeWidthStr::width).sum()
}

pub struct Layout<'a> {
    /// A function's name or a cycle's mark, which goes before the bracket.
    pub lead: &'a str,
    pub brackets: [&'a str; 2],
    pub indent: usize,
}

impl Layout<'_> {
    pub fn fits_on_a_line(&self, parts: &[String]) -> bool {
        /// Node's allowance for a key before the bracket.
        const SLACK: usize = 10;
        let around = self.indent + length(self.brackets[0]) + length(self.lead) + SLACK;
        let inside: usize = parts.iter().map(|part| length(part) + SEPARATOR.len()).sum();
        around + inside <= LINE_WIDTH && !parts.iter().any(|part| part.contains('\n'))
    }

    pub fn on_a_line(&self, parts: &[String]) -> String {
        self.join(parts, " ", " ")
    }

    pub fn on_lines(&self, parts: &[String]) -> String {
        let margin = format!("\n{}", " ".repeat(self.indent));
        self.join(parts, &format!("{margin}  "), &margin)
    }

    fn join(&self, parts: &[String], gap: &str, last_gap: &str) -> String {
        let Self { lead, brackets: [open, close], .. } = self;
        let space = if lead.is_empty() { "" } else { " " };
        format!("{lead}{space}{open}{gap}{}{last_gap}{close}", parts.join(&format!(",{gap}")))
    }

    /// Arranges an array's first `count` parts in rows, if they are many and of like widths.
    pub fn in_columns(
        &self,
        parts: &[String],
        count: usize,
        aligns_right: bool,
    ) -> Option<Vec<String>> {
        let (cells, rest) = parts.split_at(count);
        let widths: Vec<usize> = cells.iter().map(|cell| width(cell)).collect();
        let columns = self.column_count(&widths, parts.len())?;
        let widest =
            |column| widths.iter().skip(column).step_by(columns).max().copied().unwrap_or(0);
        let column_widths: Vec<usize> = (0..columns).map(widest).collect();
        let row = |row: &[String]| {
            let mut text = String::new();
            for (column, cell) in row.iter().enumerate() {
                let padding = " ".repeat(column_widths[column] - width(cell));
                let is_last = column + 1 == row.len();
                let separator = if is_last { "" } else { SEPARATOR };
                let (before, after) = match aligns_right {
                    true => (&*padding, ""),
                    false => ("", if is_last { "" } else { &*padding }),
                };
                text.extend([before, cell, separator, after]);
            }
            text
        };
        Some(cells.chunks(columns).map(row).chain(rest.iter().cloned()).collect())
    }

    /// Aims for a square block, taking a character to be 2.5 times as tall as it is wide.
    fn column_count(&self, widths: &[usize], parts: usize) -> Option<usize> {
        let total = widths.iter().map(|width| width + SEPARATOR.len()).sum::<usize>();
        let widest = widths.iter().max()? + SEPARATOR.len();
        let are_alike = total > 5 * widest || widest <= 8;
        if parts <= 6 || 3 * widest + self.indent >= LINE_WIDTH || !are_alike {
            return None;
        }
        let unevenness = (widest as f64 - total as f64 / parts as f64).sqrt();
        let typical = (widest as f64 - 3.0 - unevenness).max(1.0);
        let square = ((2.5 * typical * widths.len() as f64).sqrt() / typical).round() as usize;
        Some(square.min((LINE_WIDTH - self.indent) / widest).min(MAX_COLUMNS))
            .filter(|&columns| columns > 1)
    }
}
