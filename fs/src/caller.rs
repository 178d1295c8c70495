//! The process behind a request, and what `/proc` tells of it.
//!
//! `/proc` may tell nothing: Ubuntu hides system calls, and a caller outside this PID namespace has
//! no id at all. So each answer here has a form for "unknown", and must only refine a decision.

use std::sync::LazyLock;
use std::time::Duration;

/// A `/proc` that was mounted for another PID namespace describes other processes.
static PROC_IS_OURS: LazyLock<bool> = LazyLock::new(|| {
    std::fs::read_link("/proc/self").is_ok_and(|own| own == std::process::id().to_string())
});

#[cfg(any(target_arch = "x86_64", target_arch = "x86", target_arch = "arm"))]
mod legacy {
    use libc::{SYS_access, SYS_lstat, SYS_mkdir, SYS_mknod, SYS_stat, SYS_symlink, c_long};
    pub const CREATES: &[c_long] = &[SYS_mkdir, SYS_mknod, SYS_symlink];
    pub const LOOKS: &[c_long] = &[SYS_stat, SYS_lstat, SYS_access];
    pub const UNLINKS: &[c_long] = &[libc::SYS_unlink];
}
#[cfg(not(any(target_arch = "x86_64", target_arch = "x86", target_arch = "arm")))]
mod legacy {
    pub const CREATES: &[libc::c_long] = &[];
    pub const LOOKS: &[libc::c_long] = &[];
    pub const UNLINKS: &[libc::c_long] = &[];
}

/// `pid` is its thread's id, or 0 if it is outside this PID namespace.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Caller {
    pub uid: u32,
    pub gid: u32,
    pub pid: u32,
}

/// What a name is being looked up for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Call {
    /// It fails if the name exists.
    Create,
    /// `stat`, or an `open` that takes what it finds.
    Look,
    Unlink,
    Unknown,
}

impl Caller {
    /// The mount's own process.
    pub fn owner() -> Self {
        let (uid, gid) = (rustix::process::geteuid().as_raw(), rustix::process::getegid().as_raw());
        Self { uid, gid, pid: std::process::id() }
    }

    /// Whether this is neither root nor the user whom esofs runs as.
    pub fn is_guest(&self) -> bool {
        self.uid != 0 && self.uid != rustix::process::geteuid().as_raw()
    }

    pub fn is_visible(&self) -> bool {
        self.path("status").is_some_and(|path| std::fs::exists(path).is_ok_and(|is| is))
    }

    /// The ids of its process and of that one's parent. Its thread's stands in for either.
    pub fn process_and_parent(&self) -> [u32; 2] {
        let ids = self.status(["Tgid", "PPid"]).unwrap_or_default();
        ids.map(|id| id.parse().ok().filter(|id| *id != 0).unwrap_or(self.pid))
    }

    pub fn groups(&self) -> Option<Vec<u32>> {
        let [groups] = self.status(["Groups"])?;
        let others = groups.split_whitespace().filter_map(|group| group.parse().ok());
        Some(others.chain([self.gid]).collect())
    }

    pub fn umask(&self) -> Option<u32> {
        let [umask] = self.status(["Umask"])?;
        u32::from_str_radix(&umask, 8).ok()
    }

    /// Whether one of these signals waits for it.
    pub fn has_pending(&self, signals: impl IntoIterator<Item = i32>) -> Option<bool> {
        let [own, shared, blocked] = self
            .status(["SigPnd", "ShdPnd", "SigBlk"])?
            .map(|mask| u128::from_str_radix(&mask, 16).unwrap_or(0));
        Some(signals.into_iter().any(|signal| ((own | shared) & !blocked) >> (signal - 1) & 1 == 1))
    }

    pub fn call(&self) -> Call {
        for _ in 0..2000 {
            let Some(line) = self.read("syscall") else { break };
            let words: Vec<_> = line.split_whitespace().collect();
            let flags = words.get(3).and_then(|word| i64::from_str_radix(word.get(2..)?, 16).ok());
            match words.first().and_then(|word| word.parse().ok()) {
                Some(number) => return classify(number, flags.unwrap_or(0)),
                // It has sent its request, and has yet to fall asleep.
                None => std::thread::sleep(Duration::from_micros(50)),
            }
        }
        Call::Unknown
    }

    /// One field of the thread's status, for each name.
    fn status<const N: usize>(&self, names: [&str; N]) -> Option<[String; N]> {
        let status = self.read("status")?;
        Some(names.map(|name| {
            let field = status.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(':'));
            field.unwrap_or_default().trim().to_owned()
        }))
    }

    fn read(&self, file: &str) -> Option<String> {
        Some(String::from_utf8_lossy(&std::fs::read(self.path(file)?).ok()?).into_owned())
    }

    fn path(&self, file: &str) -> Option<String> {
        (self.pid != 0 && *PROC_IS_OURS).then(|| format!("/proc/{}/{file}", self.pid))
    }
}

fn classify(number: libc::c_long, open_flags: i64) -> Call {
    match number {
        libc::SYS_openat if open_flags & i64::from(libc::O_EXCL) != 0 => Call::Create,
        libc::SYS_mkdirat | libc::SYS_mknodat | libc::SYS_symlinkat => Call::Create,
        libc::SYS_openat | libc::SYS_statx | libc::SYS_faccessat | libc::SYS_faccessat2 => {
            Call::Look
        }
        #[cfg(target_pointer_width = "64")]
        libc::SYS_newfstatat => Call::Look,
        libc::SYS_unlinkat => Call::Unlink,
        _ if legacy::CREATES.contains(&number) => Call::Create,
        _ if legacy::LOOKS.contains(&number) => Call::Look,
        _ if legacy::UNLINKS.contains(&number) => Call::Unlink,
        _ => Call::Unknown,
    }
}
