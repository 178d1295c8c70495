//! A shot that esofs has kept, or its `shot.csv`, also as a spreadsheet saves it again.

use esofs_grammar::{Diagnostic, Source, Span, quoted};

use super::series::{Log, MOST_ROWS, Row};
use crate::document::about;
use crate::fields::plain;

const VERSION: &str = "1";
const COLUMNS: [&str; 7] =
    ["time_s", "pressure_bar", "flow_ml_s", "weight_g", "temperature_c", "pump", "stage"];
const SEPARATORS: [char; 3] = ['\t', ';', ','];
/// The headings come within this many lines.
const LONGEST_PREAMBLE: usize = 20;

fn bare(cell: &str) -> &str {
    cell.trim_matches([' ', '"', '\''])
}

/// Other programs have their own words for no reading.
fn is_blank(cell: &str) -> bool {
    ["", "nan", "na", "n/a", "#n/a"].iter().any(|word| cell.eq_ignore_ascii_case(word))
}

fn is_heading(line: &str) -> bool {
    line.split(SEPARATORS).any(|cell| bare(cell).eq_ignore_ascii_case(COLUMNS[0]))
}

pub fn is_table(source: &Source) -> bool {
    source.text().starts_with("# esofs shot")
        || source.text().lines().take(LONGEST_PREAMBLE).any(is_heading)
}

pub fn read(source: &Source) -> Result<Log, Diagnostic> {
    let (mut log, mut lines) = (Log::default(), source.text().lines());
    let headings = loop {
        let line =
            lines.next().ok_or_else(|| about(source.path(), "this shot has no column `time_s`"))?;
        if is_heading(line) {
            break line;
        }
        let note = line.replace('"', "");
        let note = note.trim_end_matches(SEPARATORS);
        if let Some(program) = note.strip_prefix("# program: ") {
            log.title = plain(program);
        }
        let version = note.strip_prefix("# esofs shot").and_then(|it| it.rsplit(' ').next());
        if let Some(version) = version.filter(|&it| it != VERSION) {
            let why = format!(
                "this shot is version {}, and esofs reads version {VERSION}",
                plain(version)
            );
            return Err(about(source.path(), why).help("update esofs"));
        }
    };
    let separator = SEPARATORS.into_iter().find(|&it| headings.contains(it)).unwrap_or(',');
    let columns = COLUMNS
        .map(|name| headings.split(separator).position(|it| bare(it).eq_ignore_ascii_case(name)));
    let width = headings.split(separator).count();
    let is_data = |line: &&str| {
        !line.starts_with("# ")
            && *line != headings
            && line.split(separator).any(|it| !bare(it).is_empty())
    };
    for line in lines.filter(is_data).take(MOST_ROWS + 1) {
        let wrong = |part: &str, why: String| {
            let at = part.as_ptr().addr() - source.text().as_ptr().addr();
            source.error(Span::new(at, at + part.len()), why)
        };
        let cells: Vec<&str> = line.split(separator).map(bare).collect();
        if cells.iter().skip(width).any(|cell| !cell.is_empty()) {
            return Err(wrong(line, "this row has more cells than there are headings".to_owned())
                .help("write numbers with a point"));
        }
        let cell = |column: usize| {
            columns[column].and_then(|index| cells.get(index).copied()).filter(|it| !is_blank(it))
        };
        let number = |column: usize| {
            cell(column).map_or(Ok(f32::NAN), |text| {
                let number = text.replace(',', ".").parse().ok().filter(|it: &f32| it.abs() <= 1e9);
                number.ok_or_else(|| {
                    wrong(
                        text,
                        format!(
                            "`{}` should be a number, and is {}",
                            COLUMNS[column],
                            quoted(&plain(text))
                        ),
                    )
                })
            })
        };
        let row = Row::new([number(0)?, number(1)?, number(2)?, number(3)?, number(4)?]);
        let stage = cell(6).unwrap_or_default();
        if log.stages.last().map_or("", |(_, last)| last) != stage {
            log.stages
                .push((log.rows.last().map_or(0.0, |before| before.seconds), stage.to_owned()));
        }
        log.rows.push(Row { is_brewing: columns[5].is_none() || number(5)? > 0.0, ..row });
    }
    Ok(log)
}
