//! Tells logs apart by their content, and reads those that are JSON or Tcl.

use esofs_grammar::{Diagnostic, Source};
use serde_json::Value;

use super::series::{Log, Row};
use super::{slog, table};
use crate::document::{self, about, has_tcl_key};
use crate::fields::{Fields, Read, number};
use crate::tcl;

/// `None` if it is text that is neither a log nor a profile, and so may be a program.
pub fn read_log(path: &str, bytes: &[u8]) -> Result<Option<Log>, Diagnostic> {
    let log = if bytes.starts_with(slog::MAGIC)
        && bytes.get(4).is_none_or(|&it| it < b'\t' || bytes.contains(&0))
    {
        slog::read(bytes)
    } else {
        let source = document::decode(path, bytes)?;
        if document::is_json(&source) {
            let document = document::json(&source)?;
            json(&Fields::new(&document)).ok_or_else(|| not_a_log(path, &document))?
        } else if table::is_table(&source) {
            Ok(table::read(&source)?)
        } else if has_tcl_key(&source, "espresso_elapsed") {
            decent_tcl(&source)?
        } else if has_tcl_key(&source, "settings_profile_type") {
            return Err(is_a_profile(path));
        } else {
            return Ok(None);
        }
    };
    log.and_then(Log::tidied).map(Some).map_err(|why| about(path, why))
}

fn is_a_profile(path: &str) -> Diagnostic {
    about(path, "this is a profile, not the log of a shot")
        .help("make a program of it with `esofs import`, and chart that")
}

fn not_a_log(path: &str, document: &Value) -> Diagnostic {
    let first = document.get(0).unwrap_or(document);
    if first.get("phases").or(first.get("steps")).is_some() {
        return is_a_profile(path);
    }
    about(path, "this JSON is no log: it has no `samples`, `datapoints` or `elapsed`")
}

fn json(fields: &Fields<'_>) -> Option<Read<Log>> {
    let mut log = if let Some(samples) = fields.get("samples") {
        gaggimate(samples)
    } else if let Some(points) = fields.get("datapoints") {
        gaggiuino(points)
    } else {
        let at = |group, key| fields.get(group).and_then(|it| it.get(key));
        let series = [
            Some(fields.get("elapsed")?),
            at("pressure", "pressure"),
            at("flow", "flow"),
            at("totals", "weight"),
            at("temperature", "basket"),
        ];
        series.into_iter().map(series_of).collect::<Read<Vec<_>>>().map(|it| from_series(&it, 1.0))
    };
    if let Ok(log) = &mut log {
        let profile = Fields::new(fields.get("profile").unwrap_or(&Value::Null));
        let titles = [
            fields.text("profile"),
            profile.text("label"),
            profile.text("name"),
            profile.text("title"),
        ];
        log.title = titles.into_iter().find(|it| !it.is_empty()).unwrap_or_default();
    }
    Some(log)
}

/// NaN for a reading that is unset.
fn reading(value: Option<&Value>, index: usize) -> Read<f32> {
    let value = value.filter(|it| !it.is_null() && *it != "");
    value.map_or(Ok(f32::NAN), |it| {
        number(it).ok_or_else(|| format!("sample {} has a value that is no number", index + 1))
    })
}

fn series_of(series: Option<&Value>) -> Read<Vec<f32>> {
    let values = series.and_then(Value::as_array).map_or(&[][..], Vec::as_slice);
    values.iter().enumerate().map(|(index, value)| reading(Some(value), index)).collect()
}

/// From series in the order of a row's fields, each `scale` times too large.
fn from_series(series: &[Vec<f32>], scale: f32) -> Log {
    let row = |index| {
        Row::new(std::array::from_fn(|it| {
            series[it].get(index).map_or(f32::NAN, |value: &f32| value / scale)
        }))
    };
    let mut log = Log { rows: (0..series[0].len()).map(row).collect(), ..Log::default() };
    log.weigh_by(std::iter::empty());
    log
}

/// The time, whose key comes first, is in milliseconds.
fn rows(samples: &Value, keys: [&str; 5]) -> Read<Vec<Row>> {
    let row = |(index, sample): (usize, &Value)| {
        let [time, bar, flow, grams, celsius] = keys.map(|key| reading(sample.get(key), index));
        Ok(Row::new([time? / 1000.0, bar?, flow?, grams?, celsius?]))
    };
    samples.as_array().ok_or("its samples should be a list")?.iter().enumerate().map(row).collect()
}

fn gaggimate(samples: &Value) -> Read<Log> {
    let mut log = Log { rows: rows(samples, ["t", "cp", "fl", "v", "ct"])?, ..Log::default() };
    let samples = samples.as_array().into_iter().flatten();
    for (row, sample) in log.rows.iter_mut().zip(samples.clone()) {
        row.is_brewing = sample["systemInfo"]["extendedRecording"] != true;
    }
    log.weigh_by(samples.map(|sample| number(&sample["ev"]).unwrap_or(f32::NAN)));
    Ok(log)
}

fn gaggiuino(points: &Value) -> Read<Log> {
    let keys = ["timeInShot", "pressure", "pumpFlow", "shotWeight", "temperature"];
    if points.is_object() {
        let series =
            keys.into_iter().map(|key| series_of(points.get(key))).collect::<Read<Vec<_>>>()?;
        return Ok(from_series(&series, 10.0));
    }
    let mut log = Log { rows: rows(points, keys)?, ..Log::default() };
    log.weigh_by(std::iter::empty());
    Ok(log)
}

fn decent_tcl(source: &Source) -> Result<Read<Log>, Diagnostic> {
    let keys = [
        "espresso_elapsed",
        "espresso_pressure",
        "espresso_flow",
        "espresso_weight",
        "espresso_temperature_basket",
    ];
    // The series come first, and a stray brace in the notes after them does them no harm.
    let (pairs, mistake) = document::tcl_pairs(source.text());
    if let Some(mistake) = mistake.filter(|_| keys.iter().any(|&key| !pairs.contains_key(key))) {
        return Err(document::tcl_error(source, mistake));
    }
    let text = |key| pairs.get(key).and_then(Value::as_str).unwrap_or_default();
    let series = |key| {
        let value = |(index, word): (usize, Result<String, tcl::Mistake>)| {
            reading(Some(&word.map_err(|it| it.message)?.into()), index)
        };
        tcl::words(text(key))
            .enumerate()
            .map(value)
            .collect::<Read<Vec<f32>>>()
            .map_err(|why| format!("in `{key}`, {why}"))
    };
    let settings = Value::Object(document::tcl_pairs(text("settings")).0);
    let title = Fields::new(&settings).text("profile_title");
    Ok(keys
        .into_iter()
        .map(series)
        .collect::<Read<Vec<_>>>()
        .map(|it| Log { title, ..from_series(&it, 1.0) }))
}
