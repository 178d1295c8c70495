//! The command line's grammar and help.

use std::collections::HashSet;
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueHint};
use esofs_fs::Totals;
use esofs_fs::language::{LANGUAGES, Language};
use esofs_grammar::Diagnostic;
use esofs_host::{Limits, Settings, Tier};

#[derive(Debug, Parser)]
#[command(
    name = "esofs",
    version,
    about = format!("A filesystem that runs programs: {}", listed(LANGUAGES.map(|it| it.title), "and")),
    after_help = "\
Examples:
  esofs init mnt && esofs mount mnt
  cat mnt/prog/result
  mkdir -p mnt/hi/1/exec/call/{fn/var/print,args/1/str/hello} && cat mnt/hi/result
  echo espresso.beans > mnt/dev/machine/run
  esofs unmount mnt

Exit status: 0 fine, 1 the program is wrong or hit a limit, 2 bad usage or environment."
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Lay esofs over a folder, so that each program in it gains a `result`
    #[command(after_help = "\
Examples:
  esofs mount mnt
  esofs mount /tmp/view --source ~/programs --timeout 60
  esofs mount mnt --foreground --sim-speed 10")]
    Mount(MountArgs),

    /// Turn the machine off and unmount, or say who keeps the mount busy
    #[command(visible_alias = "umount", after_help = "Example:\n  esofs unmount mnt")]
    Unmount {
        /// The mounted folder
        #[arg(value_hint = ValueHint::DirPath)]
        dir: PathBuf,
    },

    /// Run a program with no mount
    #[command(after_help = "\
Examples:
  esofs run mnt/prog
  esofs run --watch hello.db
  echo '1 + 2' | esofs run - --lang strex
  esofs run --machine machine.toml espresso.beans")]
    Run(RunArgs),

    /// Report every static error, and run nothing
    #[command(after_help = "Example:\n  esofs check mnt/prog *.beans")]
    Check {
        /// The programs' files or folders
        #[arg(required = true, value_name = "PATH")]
        paths: Vec<PathBuf>,
        #[command(flatten)]
        language: LanguageArg,
    },

    /// Print one of a program's views with no mount
    #[command(after_help = "\
Examples:
  esofs view mnt/prog outline
  esofs view mnt/espresso.beans shot.svg > shot.svg")]
    View {
        /// The program's file or folder
        path: PathBuf,
        #[arg(help = view_names())]
        name: String,
        #[command(flatten)]
        language: LanguageArg,
    },

    /// Build a Dirlang program's folders from an outline or from code
    #[command(
        after_help = "Examples:\n  esofs view mnt/prog outline | esofs unpack - copy\n  esofs view mnt/prog code | esofs unpack --code - plain"
    )]
    Unpack {
        /// Read code, as the view `code` prints it, and build plain folders
        #[arg(long)]
        code: bool,
        /// The outline or the code, or `-` for standard input
        file: PathBuf,
        /// A new folder, or one that holds no folders yet
        #[arg(value_hint = ValueHint::DirPath)]
        dir: PathBuf,
    },

    /// Make a folder's programs safe for git, with `.keep` files and a `.gitignore`
    #[command(after_help = "Example:\n  esofs keep mnt && git add mnt")]
    Keep {
        /// A program's folder, or a folder of programs
        #[arg(value_hint = ValueHint::DirPath)]
        dir: PathBuf,
    },

    /// Print a GaggiMate, Gaggiuino or Decent profile as a BEANS program
    #[command(after_help = "\
Examples:
  esofs import londinium.tcl > mnt/londinium.beans
  esofs import profiles.json --pick 2")]
    Import {
        /// The profile's file, or `-` for standard input
        file: PathBuf,
        /// Which of a file's several profiles: its title, or its number from 1
        #[arg(long, value_name = "PROFILE")]
        pick: Option<String>,
    },

    /// Print one SVG chart of up to six shots
    #[command(
        after_help = "Example:\n  esofs chart mnt/espresso.beans monday.shot 000042.slog > shots.svg"
    )]
    Chart {
        /// Kept shots, BEANS programs, or Decent, GaggiMate or Gaggiuino logs
        #[arg(required = true, value_name = "FILE", num_args = 1..=esofs_machine::MOST_COMPARED)]
        files: Vec<PathBuf>,
    },

    /// Remove a stored DreamBerd variable
    #[command(after_help = "Example:\n  esofs forget pi")]
    Forget {
        /// The variable's name
        #[arg(allow_negative_numbers = true)]
        name: String,
    },

    /// Write the example programs to a folder, overwriting nothing
    #[command(after_help = "Example:\n  esofs init mnt && esofs mount mnt && cat mnt/prog/result")]
    Init {
        /// It is created if it is missing
        #[arg(value_hint = ValueHint::DirPath)]
        dir: PathBuf,
    },

    /// Run a text language entry by entry
    #[command(
        after_help = "Examples:\n  esofs repl dreamberd\n  printf '6\\n* 7\\n' | esofs repl strex"
    )]
    Repl {
        #[arg(help = language_names(|it| it.repl.is_some()), value_name = "LANG", value_parser = language)]
        language: &'static Language,
        #[command(flatten)]
        limits: LimitArgs,
    },

    /// Print a shell's completion script
    #[command(after_help = "Example:\n  source <(esofs completions bash)")]
    Completions {
        /// The shell that will read it
        shell: clap_complete::Shell,
    },

    /// Print the man page
    #[command(after_help = "Example:\n  esofs man | man -l -")]
    Man,
}

#[derive(Debug, Args)]
pub struct MountArgs {
    /// Where to mount; it is created if it is missing
    #[arg(value_hint = ValueHint::DirPath)]
    pub dir: PathBuf,
    /// Keep the real files in this folder instead of under the mount
    #[arg(long, value_name = "SRC", value_hint = ValueHint::DirPath)]
    pub source: Option<PathBuf>,
    /// Stay in the terminal and log to it, until Ctrl-C
    #[arg(short, long)]
    pub foreground: bool,
    /// Let other users in, as far as the files' modes allow
    #[arg(long)]
    pub allow_other: bool,
    /// Put the machine that this TOML file describes behind dev/machine
    #[arg(long, value_name = "FILE")]
    pub machine: Option<PathBuf>,
    /// Run the simulated machine's clock this many times faster
    #[arg(long, value_name = "N", value_parser = positive)]
    pub sim_speed: Option<f64>,
    #[command(flatten)]
    pub limits: LimitArgs,
    #[command(flatten)]
    pub totals: TotalArgs,
}

#[derive(Debug, Args)]
pub struct TotalArgs {
    /// End the largest run when all of them together need more [default: 2G, or more to fit --memory]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    total_memory: Option<u64>,
    /// Keep this much of results and sources for the next read [default: 256M]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    cache: Option<u64>,
    /// Run at most this many programs at once [default: 64]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    workers: Option<u16>,
}

impl TotalArgs {
    pub fn totals(&self, limits: &Limits) -> Totals {
        let defaults = Totals::fitting(limits);
        Totals {
            memory: self.total_memory.unwrap_or(defaults.memory),
            cache: self.cache.unwrap_or(defaults.cache),
            workers: self.workers.map_or(defaults.workers, usize::from),
        }
    }
}

#[derive(Debug, Args)]
pub struct RunArgs {
    /// The program's file or folder, or `-` for standard input
    pub path: PathBuf,
    /// Run it again after each change
    #[arg(short, long, conflicts_with = "machine")]
    pub watch: bool,
    /// Run a BEANS program on the machine that this TOML file describes, for real
    #[arg(long, value_name = "FILE")]
    pub machine: Option<PathBuf>,
    #[command(flatten)]
    pub language: LanguageArg,
    #[command(flatten)]
    pub limits: LimitArgs,
}

#[derive(Debug, Args)]
pub struct LanguageArg {
    #[arg(help = format!("The language, where no extension tells: {}", language_names(Language::is_text)))]
    #[arg(long = "lang", value_name = "LANG", value_parser = language)]
    pub chosen: Option<&'static Language>,
}

#[derive(Debug, Default, Args)]
pub struct LimitArgs {
    /// End a run after this long [default: 10 on a mount, otherwise no limit]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,
    /// End a run that needs more, such as 64M or 1G [default: 512M on a mount, otherwise 2G]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    memory: Option<u64>,
    /// Make random numbers the same on every run
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
}

impl LimitArgs {
    /// These flags and the environment's switches, over `defaults`.
    pub fn settings(&self, defaults: Limits) -> Result<Settings, Diagnostic> {
        let time = self.timeout.or(defaults.time);
        let limits = Limits { time, memory: self.memory.unwrap_or(defaults.memory), ..defaults };
        let tiers = [("on", Tier::WhenHot), ("off", Tier::Off), ("eager", Tier::Eager)];
        Ok(Settings {
            seed: self.seed,
            tier: switch("ESOFS_JIT", &tiers)?,
            collect_always: switch("ESOFS_GC", &[("always", true)])?,
            ..Settings::new(limits)
        })
    }
}

fn switch<T: Copy + Default>(variable: &str, choices: &[(&str, T)]) -> Result<T, Diagnostic> {
    let Some(value) = std::env::var_os(variable).filter(|value| !value.is_empty()) else {
        return Ok(T::default());
    };
    let chosen = choices.iter().find(|(name, _)| value.eq_ignore_ascii_case(name));
    chosen.map(|(_, choice)| *choice).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|(name, _)| *name).collect();
        Diagnostic::error(format!("{variable} cannot be `{}`", value.display()))
            .help(format!("unset it, or use one of: {}", names.join(" ")))
    })
}

pub fn language_names(is_wanted: fn(&Language) -> bool) -> String {
    listed(LANGUAGES.into_iter().filter(|it| is_wanted(it)).map(|it| it.name), "or")
}

fn view_names() -> String {
    let mut seen = HashSet::new();
    listed(LANGUAGES.into_iter().flat_map(Language::view_names).filter(|it| seen.insert(*it)), "or")
}

fn listed<'a>(names: impl IntoIterator<Item = &'a str>, conjunction: &str) -> String {
    match &names.into_iter().collect::<Vec<_>>()[..] {
        [rest @ .., last] if !rest.is_empty() => {
            format!("{} {conjunction} {last}", rest.join(", "))
        }
        names => names.concat(),
    }
}

fn language(name: &str) -> Result<&'static Language, String> {
    Language::named(name)
        .ok_or_else(|| format!("use one of: {}", LANGUAGES.map(|row| row.name).join(" ")))
}

fn positive(text: &str) -> Result<f64, String> {
    let number = text.trim().parse().ok().filter(|n: &f64| *n > 0.0 && n.is_finite());
    number.ok_or_else(|| "use a number above 0, such as 2 or 0.5".to_owned())
}

fn seconds(text: &str) -> Result<Duration, String> {
    Duration::try_from_secs_f64(positive(text.strip_suffix('s').unwrap_or(text))?)
        .map_err(|_| "that is too long".to_owned())
}

/// K, M, G and T are powers of 1024, however they are spelled.
fn size(text: &str) -> Result<u64, String> {
    let lower = text.to_ascii_lowercase();
    let number = lower.trim_end_matches(char::is_alphabetic);
    let unit = lower[number.len()..].trim_end_matches("ib").trim_end_matches('b');
    let power = ["", "k", "m", "g", "t"].iter().position(|known| *known == unit);
    match (positive(number), power) {
        (Ok(number), Some(power)) => Ok((number * 1024_f64.powi(power as i32)).ceil() as u64),
        _ => Err("use a size above 0, such as 65536, 64M or 1.5GiB".to_owned()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_read_as_people_write_them() {
        for text in ["1572864", "1536k", "1.5M", "1.5 MiB", "1.5mb"] {
            assert_eq!(size(text), Ok(3 << 19), "{text}");
        }
        for text in ["", "0", "-1M", "M", "1X", "1,5M", "inf"] {
            assert!(size(text).is_err(), "{text}");
        }
    }
}
