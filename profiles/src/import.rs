//! From another machine's file to a BEANS program.

use esofs_grammar::{Diagnostic, Place, Source, quoted};
use serde_json::Value;

use crate::document::{self, about, has_tcl_key};
use crate::fields::{Fields, Read};
use crate::formats::{decent, gaggimate, gaggiuino};
use crate::profile::Profile;
use crate::program;

const FORMATS: &str = "esofs reads GaggiMate's and Gaggiuino's JSON, and Decent's Tcl and JSON";
const MOST_LISTED: usize = 20;

#[derive(Debug)]
pub struct Import {
    pub program: String,
    /// One for each thing that could only be approximated. Each is a comment in the program too.
    pub warnings: Vec<Diagnostic>,
}

/// `pick` is the title or the number, from 1, of one profile in a file of several.
pub fn import(path: &str, bytes: &[u8], pick: Option<&str>) -> Result<Import, Diagnostic> {
    if bytes.starts_with(b"SHOT") {
        return Err(is_a_log(path));
    }
    let source = document::decode(path, bytes)?;
    let (document, is_tcl) = parse(&source)?;
    let several = document.as_array().or_else(|| document.get("profiles")?.as_array());
    let all = several.map_or(std::slice::from_ref(&document), Vec::as_slice);
    let fields =
        Fields::new(choose(all, pick).map_err(|error| error.at(Place::Path(path.to_owned())))?);
    if ["samples", "datapoints", "elapsed"].iter().any(|key| fields.get(key).is_some()) {
        return Err(is_a_log(path));
    }
    let read = if is_tcl { Some(decent::read_tcl as Reader) } else { reader(&fields) };
    let read = read.ok_or_else(|| {
        about(path, "this JSON is no profile: it has no `phases` or `steps`").help(FORMATS)
    })?;
    let profile = read(&fields).map_err(|why| about(path, why))?;
    if profile.phases.is_empty() {
        return Err(about(path, format!("this {} profile has no phase to run", profile.origin)));
    }
    let (program, caveats) = program::write(profile);
    let warning = |caveat| Diagnostic::warning(caveat).at(Place::Path(path.to_owned()));
    Ok(Import {
        program,
        warnings: source.warning().into_iter().chain(caveats.into_iter().map(warning)).collect(),
    })
}

type Reader = fn(&Fields<'_>) -> Read<Profile>;

fn reader(fields: &Fields<'_>) -> Option<Reader> {
    if fields.get("steps").is_some() {
        return Some(decent::read_json);
    }
    let first = Fields::new(fields.get("phases")?.get(0).unwrap_or(&Value::Null));
    let is_gaggiuino =
        ["stopConditions", "target", "restriction"].iter().any(|key| first.get(key).is_some());
    Some(if is_gaggiuino || fields.get("waterTemperature").is_some() {
        gaggiuino::read
    } else {
        gaggimate::read
    })
}

/// With whether it is Tcl.
fn parse(source: &Source) -> Result<(Value, bool), Diagnostic> {
    if document::is_json(source) {
        return Ok((document::json(source)?, false));
    }
    if has_tcl_key(source, "espresso_elapsed") {
        return Err(is_a_log(source.path()));
    }
    let keys = ["settings_profile_type", "advanced_shot", "espresso_pressure"];
    if !keys.iter().any(|key| has_tcl_key(source, key)) {
        let why = match source.text().trim_start() {
            "" => "this file is empty",
            text if text.starts_with('<') => {
                "this is a web page or XML, not a profile: download the raw file"
            }
            text if text.starts_with("```") => {
                "this is inside a Markdown fence: remove the lines of backticks"
            }
            text if text.contains("CALL ") => "this is a BEANS program already",
            _ => "this is neither JSON nor a Decent profile",
        };
        return Err(about(source.path(), why).help(FORMATS));
    }
    match document::tcl_pairs(source.text()) {
        (pairs, None) => Ok((Value::Object(pairs), true)),
        (_, Some(mistake)) => Err(document::tcl_error(source, mistake)),
    }
}

fn is_a_log(path: &str) -> Diagnostic {
    about(path, "this is the log of a shot, not a profile").help("draw it with `esofs chart`")
}

fn choose<'a>(all: &'a [Value], pick: Option<&str>) -> Result<&'a Value, Diagnostic> {
    let title = |profile| {
        let titles =
            ["label", "title", "name", "profile_title"].map(|key| Fields::new(profile).text(key));
        titles.into_iter().find(|title| !title.is_empty()).unwrap_or_default()
    };
    let why = match (all, pick.map(str::trim)) {
        ([], _) => return Err(Diagnostic::error("this is an empty list, with no profile in it")),
        ([only], None) => return Ok(only),
        (_, None) => format!("this file holds {} profiles", all.len()),
        (_, Some(pick)) => {
            let numbered = pick.parse::<usize>().ok().and_then(|it| all.get(it.checked_sub(1)?));
            let named: Vec<_> =
                all.iter().filter(|it| title(it).to_lowercase() == pick.to_lowercase()).collect();
            match (numbered, &named[..]) {
                (Some(profile), _) | (None, &[profile]) => return Ok(profile),
                (None, []) => format!("no profile in this file is {}", quoted(pick)),
                (None, _) => format!("{} profiles in this file are {}", named.len(), quoted(pick)),
            }
        }
    };
    let listed = (1..)
        .zip(all)
        .take(MOST_LISTED)
        .map(|(number, it)| format!("{number} {}", quoted(&title(it))));
    let more = if all.len() > MOST_LISTED { ", …" } else { "" };
    Err(Diagnostic::error(why).help(format!(
        "pass `--pick` a number or a title: {}{more}",
        listed.collect::<Vec<_>>().join(", ")
    )))
}
