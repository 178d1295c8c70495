//! Making a mount, serving it and stopping it.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock, mpsc};

use esofs_grammar::{Diagnostic, Source};
use esofs_host::Settings;
use esofs_machine::Machine;
use fuser::{Config, MountOption, Session, SessionACL, SessionUnmounter};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use super::adapter::Adapter;
use super::mount_table::{NAME, is_mounted};
use super::{presence, unmount};
use crate::disk::{Dir, io_error, place};
use crate::failure::Failure;
use crate::live;
use crate::program::Site;
use crate::vfs::Vfs;
use crate::workers::Totals;
use crate::world::{DiskStore, Rescue, state_dir};

const DEVICE: &str = "/dev/fuse";
const REQUEST_THREADS: usize = 4;
const WITHOUT_FUSE: &str = "`esofs run` needs neither FUSE nor fusermount3";

#[derive(Debug)]
pub struct MountOptions {
    pub dir: PathBuf,
    pub source: Option<PathBuf>,
    pub allow_other: bool,
    pub settings: Settings,
    pub machine_file: Option<Source>,
    pub sim_speed: Option<f64>,
}

/// A mount that the kernel has accepted. Requests wait until [`Mount::serve`].
pub struct Mount {
    session: Session<Adapter>,
    vfs: Arc<Vfs>,
    machine: Machine,
    /// The state folder is reached through this, in case the mount covers it.
    _state: Option<Dir>,
    pub dir: PathBuf,
}

/// Ends a mount from another thread.
pub struct Stopper(Machine, Arc<Vfs>, SessionUnmounter);

impl Mount {
    pub fn new(options: MountOptions) -> Result<Self, Failure> {
        let totals = Totals::fitting(&options.settings.limits);
        Self::with_totals(options, totals)
    }

    pub fn with_totals(options: MountOptions, totals: Totals) -> Result<Self, Failure> {
        check_device()?;
        let (dir, turn) = claim(&options.dir, options.source.as_deref())?;
        let (real, source) = open_source(options.source.as_deref(), &dir)?;
        let named_state = state_dir()?;
        let state = DiskStore::create_folder(&named_state).ok().and(Dir::open(&named_state).ok());
        let state_path = state.as_ref().map_or_else(|| named_state.clone(), Dir::steady_path);
        let machine = Machine::open(esofs_machine::Options {
            file: options.machine_file,
            sim_speed: options.sim_speed,
            state_dir: Some(state_path.clone()),
            mount_point: Some(dir.clone()),
        });
        let machine = machine.map_err(Failure::Environment)?;

        // Every file that any caller has open is open here too.
        let most = getrlimit(Resource::Nofile).maximum;
        let _ = setrlimit(Resource::Nofile, Rlimit { current: most, maximum: most });

        let site = Site {
            dir: real,
            shown: PathBuf::new(),
            is_shared: options.allow_other,
            path: source,
            is_mounted: true,
        };
        let rescue = Rescue::in_state_folder(&state_path, &named_state);
        let store = DiskStore::at(state_path, &named_state);
        let notifier = Arc::new(OnceLock::new());
        let (site, (sender, news)) = (Arc::new(site), mpsc::channel());
        let programs = live::start(Arc::clone(&site), (options.settings, totals), store, sender);
        let session = Vfs::new(site, dir.clone(), (programs, news), rescue, machine.clone())
            .map(Arc::new)
            .map_err(io::Error::from)
            .and_then(|vfs| {
                let adapter = Adapter {
                    vfs: Arc::clone(&vfs),
                    notifier: Arc::clone(&notifier),
                    is_private: !options.allow_other,
                };
                Ok((Session::new(adapter, &dir, &config(options.allow_other))?, vfs))
            });
        drop(turn);
        let (session, vfs) = session.map_err(|error| {
            machine.shut_down();
            explain(&options.dir, error)
        })?;
        notifier.get_or_init(|| session.notifier());
        machine.bind_switches(Arc::downgrade(&vfs.machine_programs()));
        Ok(Self { session, vfs, machine, _state: state, dir })
    }

    pub fn stopper(&mut self) -> Stopper {
        Stopper(self.machine.clone(), Arc::clone(&self.vfs), self.session.unmount_callable())
    }

    /// Answers requests until it is unmounted, then turns the machine off.
    pub fn serve(self) -> Result<(), Diagnostic> {
        let machine = self.machine.clone();
        if let Err(error) = presence::when_detached(&self.dir, move || machine.shut_down()) {
            tracing::warn!("a lazy unmount would not turn the machine off: {error}");
        }
        let served = self.session.run();
        self.machine.shut_down();
        self.vfs.settle();
        served.map_err(|error| io_error("go on serving", &self.dir, error))
    }
}

impl Stopper {
    /// Turns the machine off, then unmounts, even if files are still open.
    pub fn stop(mut self) -> io::Result<()> {
        self.0.shut_down();
        self.1.settle();
        self.2.unmount()
    }
}

fn config(allow_other: bool) -> Config {
    let mut config = Config::default();
    config.n_threads = Some(REQUEST_THREADS);
    config.mount_options =
        vec![MountOption::FSName(NAME.into()), MountOption::CUSTOM(format!("subtype={NAME}"))];
    // Alone on a mount, its owner is checked by the real folder itself, with fewer requests.
    if allow_other {
        config.acl = SessionACL::All;
        config.mount_options.push(MountOption::DefaultPermissions);
    }
    config
}

/// Readies the mount point, and gives its full path and a lock that another `mount` waits for.
fn claim(named: &Path, source: Option<&Path>) -> Result<(PathBuf, File), Diagnostic> {
    let failed = |error| io_error("mount here", named, error);
    let dir = unmount::locate(named).map_err(failed)?;
    if is_mounted(&dir) && unmount::is_dead(&dir) {
        tracing::info!("clearing a dead mount");
        unmount::detach(&dir, true)?;
    }
    if !dir.exists() {
        if source.is_some() {
            // A source that will be refused must leave no new folder behind.
            open_source(source, &dir)?;
        }
        fs::create_dir_all(&dir).map_err(failed)?;
    }
    let dir = dir.canonicalize().map_err(failed)?;
    Dir::open(&dir).map_err(|error| failed(error.into()))?;
    let turn = File::open(&dir).map_err(failed)?;
    // Some network filesystems have no such lock.
    let _ = turn.lock();
    if is_mounted(&dir) {
        return Err(Diagnostic::error("esofs is already mounted here")
            .at(place(named))
            .help(format!("use it as it is, or first run `esofs unmount {}`", named.display())));
    }
    Ok((dir, turn))
}

fn open_source(source: Option<&Path>, dir: &Path) -> Result<(Dir, PathBuf), Diagnostic> {
    let named = source.unwrap_or(dir);
    let failed = |error| io_error("open the source folder", named, error);
    let source = named.canonicalize().map_err(failed)?;
    if source != dir && (source.starts_with(dir) || dir.starts_with(&source)) {
        return Err(Diagnostic::error(
            "the mount point and the source are nested, one inside the other",
        )
        .at(place(named))
        .help("choose folders side by side, or leave out `--source` to mount in place"));
    }
    Ok((Dir::open(&source).map_err(|error| failed(error.into()))?, source))
}

fn check_device() -> Result<(), Diagnostic> {
    let Err(error) = File::options().read(true).write(true).open(DEVICE) else { return Ok(()) };
    let remedy = match error.kind() {
        io::ErrorKind::PermissionDenied => "it should have mode 666, as the fuse3 package sets it",
        _ => "install fuse3 and run `modprobe fuse`; in a container, pass `--device /dev/fuse`",
    };
    Err(io_error("use FUSE", Path::new(DEVICE), error).help(format!("{remedy}. {WITHOUT_FUSE}")))
}

fn explain(dir: &Path, error: io::Error) -> Diagnostic {
    let said = error.to_string();
    if error.kind() == io::ErrorKind::NotFound {
        Diagnostic::error("cannot mount: fusermount3 was not found")
            .help(format!("install the fuse3 package (`apt install fuse3`). {WITHOUT_FUSE}"))
    } else if said.contains("user_allow_other") {
        Diagnostic::error("this system lets only root use `--allow-other`")
            .help("add the line `user_allow_other` to /etc/fuse.conf")
    } else {
        let message = format!("cannot mount here: {}", said.trim());
        Diagnostic::error(message).at(place(dir)).help(WITHOUT_FUSE)
    }
}
