//! What the files beside a channel's own say about its device.

use std::fs;
use std::path::{Path, PathBuf};

use esofs_grammar::Diagnostic;

use crate::backend::hold::{cannot_use, write_value};
use crate::backend::wire::{Output, Wire};

/// The driver calls the whole family, the ADS1115 included, by this name.
const ADS1X15: &str = "ads1015";
/// The 16-bit chips have at most this many mV a count.
const COARSEST_16_BIT_SCALE: f64 = 0.1875;

fn attribute(path: &Path) -> Option<String> {
    Some(fs::read_to_string(path).ok()?.trim_matches(['\n', ' ', '\0']).to_owned())
}

/// Puts the folder of the named `device` for the path's `*`, as its number changes at each boot.
pub(super) fn find(path: &Path, device: Option<&str>) -> Result<PathBuf, Diagnostic> {
    let star = path.ancestors().find(|folder| folder.ends_with("*"));
    let (Some(device), Some(star)) = (device, star) else { return Ok(path.to_owned()) };
    let (bus, rest) = (star.parent().unwrap_or(star), path.strip_prefix(star).unwrap_or(path));
    let entries = fs::read_dir(bus).map_err(|error| cannot_use(bus, &error))?;
    let mut all: Vec<_> = entries.flatten().map(|it| (it.path(), names(&it.path()))).collect();
    all.sort();
    let listing: Vec<_> =
        all.iter().map(|(_, names)| names.join(" or ")).filter(|it| !it.is_empty()).collect();
    all.retain(|(_, names)| names.iter().any(|name| name == device));
    let why = match &all[..] {
        [(folder, _)] => return Ok(folder.join(rest)),
        [] => format!("no device in {} is called `{device}`", bus.display()),
        many => format!("{} devices in {} are called `{device}`", many.len(), bus.display()),
    };
    Err(Diagnostic::error(why).help(match listing.is_empty() {
        true => "check the wiring, and that its driver is loaded".to_owned(),
        false => format!("there are: {}", listing.join("; ")),
    }))
}

/// Its driver's name, its label, and its address on its bus, such as `1-0048` or `spi0.0`.
fn names(folder: &Path) -> Vec<String> {
    let parent = fs::read_link(folder).ok().and_then(|real| {
        let mut above = real.iter().rev().skip(1).filter(|&name| name != "hwmon");
        Some(above.next()?.to_str()?.to_owned())
    });
    ["name", "label"]
        .into_iter()
        .filter_map(|it| attribute(&folder.join(it)))
        .chain(parent)
        .collect()
}

/// Writes each setting beside `path`, and makes sure that the driver took it.
pub(super) fn apply(settings: &[(String, String)], path: &Path) -> Result<(), Diagnostic> {
    for (name, wanted) in settings {
        let file = path.with_file_name(name);
        let number = |text: &str| text.parse::<f64>().ok();
        let is_set = || {
            attribute(&file).is_some_and(|it| {
                it == *wanted || number(&it).is_some_and(|it| Some(it) == number(wanted))
            })
        };
        // A file that is right already may be one that only root can write.
        if !is_set() {
            write_value(&file, wanted).map_err(|error| cannot_use(&file, &error))?;
        }
        if !is_set() {
            return Err(Diagnostic::error(format!("{} did not take {wanted}", file.display()))
                .help("look for a file beside it whose name ends in `_available`"));
        }
    }
    Ok(())
}

/// The count at which a converter saturates, where that is known.
pub(super) fn highest_count(path: &Path) -> Option<f64> {
    let name = attribute(&path.with_file_name("name"))?;
    let channel = path.file_name()?.to_str()?.strip_suffix("_raw")?;
    let scale: f64 = attribute(&path.with_file_name(format!("{channel}_scale")))?.parse().ok()?;
    let highest = if scale <= COARSEST_16_BIT_SCALE { 32_767.0 } else { 2047.0 };
    [ADS1X15, "ads1115"].contains(&&*name).then_some(highest)
}

/// A PWM channel takes any duty cycle while it is disabled, and an inverted one is on at 0.
pub(super) fn check_pwm(wire: &Wire<Output, PathBuf>) -> Result<(), Diagnostic> {
    if !wire.address.ends_with("duty_cycle") {
        return Ok(());
    }
    let read = |name| attribute(&wire.address.with_file_name(name));
    let refuse = |why: String, help: String| Err(wire.error(why).help(help));
    let is_low_active = wire.scale < 0.0;
    if read("polarity").is_some_and(|it| it == "inversed") && !is_low_active {
        let why = "this PWM channel's `polarity` is `inversed`, so it is fully on at 0";
        let help = "write `normal` to it; for a relay that is on when low, give `offset` the \
                    period and `scale` its negative";
        return refuse(why.to_owned(), help.to_owned());
    }
    let full = wire.offset.max(wire.offset + wire.scale);
    if let Some(period) = read("period").filter(|period| period.parse() != Ok(full)) {
        let why =
            format!("this PWM channel's `period` is {period} ns, and the machine file's is {full}");
        return refuse(why, format!("write {full} to `period`, or change `scale`"));
    }
    if read("enable").is_some_and(|it| it == "0") {
        let help = "write 1 to `enable` beside it, before esofs starts";
        return refuse("this PWM channel is not enabled".to_owned(), help.to_owned());
    }
    Ok(())
}
