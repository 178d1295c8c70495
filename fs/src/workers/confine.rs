//! What the kernel holds a worker to, and the few other calls that no safe wrapper covers.

#![allow(unsafe_code)]

use std::io;
use std::os::fd::AsRawFd;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use esofs_host::{Interrupt, Reason};
use rustix::process::{self, Pid, PidfdFlags, Resource, Rlimit};

/// How long a program that is out of time has to say where it was.
const GRACE: Duration = Duration::from_millis(200);
/// Address space for what is not a program's values: its code, and the allocator's own use.
const SPARE_SPACE: u64 = 128 << 20;

/// The kernel counts address space, and a run reserves up to three times what it uses: a stack,
/// and a heap that is aligned by halves. The mount watches what is resident, more closely.
pub(super) fn limit_memory(bytes: u64) -> io::Result<()> {
    let pages = std::fs::read_to_string("/proc/self/statm")?;
    let pages = pages.split(' ').nth(5).and_then(|data| data.parse::<u64>().ok());
    let used = pages.ok_or(io::ErrorKind::InvalidData)? * rustix::param::page_size() as u64;
    let wanted = bytes.saturating_mul(3).saturating_add(used + SPARE_SPACE);
    let most = Some(wanted.min(process::getrlimit(Resource::Data).current.unwrap_or(u64::MAX)));
    Ok(process::setrlimit(Resource::Data, Rlimit { current: most, maximum: most })?)
}

/// Its first signal asks the program to stop, and the next one kills the process.
pub(super) struct Timer(Interrupt);

impl Timer {
    pub fn new() -> io::Result<Self> {
        let (interrupt, has_rung) = (Interrupt::default(), AtomicBool::new(false));
        let flag = interrupt.clone();
        let ring = move || match has_rung.swap(true, Relaxed) {
            false => flag.trip(Reason::OutOfTime),
            true => drop(signal_hook::low_level::emulate_default_handler(libc::SIGALRM)),
        };
        // SAFETY: the handler uses only atomics and a function that is meant for handlers.
        unsafe { signal_hook::low_level::register(libc::SIGALRM, ring) }?;
        Ok(Self(interrupt))
    }

    pub fn interrupt(&self) -> &Interrupt {
        &self.0
    }

    pub fn set(&self, limit: Option<Duration>) {
        let timeval = |time: Duration| libc::timeval {
            tv_sec: time.as_secs().min(i32::MAX as u64) as _,
            tv_usec: time.subsec_micros() as _,
        };
        // Zero turns it off.
        let first = limit.map_or(Duration::ZERO, |limit| limit.max(Duration::from_micros(1)));
        let times = libc::itimerval { it_value: timeval(first), it_interval: timeval(GRACE) };
        // SAFETY: the pointer is to a live value, and the old one is not asked for.
        unsafe { libc::syscall(libc::SYS_setitimer, libc::ITIMER_REAL, &raw const times, 0_usize) };
    }
}

/// From here on, this thread can compute, sleep and use the descriptors that it has. Any other
/// system call fails, so it can open nothing, start nothing and signal nobody.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64", target_arch = "riscv64"))]
pub(super) fn limit_system_calls() -> Result<(), String> {
    use libc::*;
    use seccompiler::{
        BpfProgram, SeccompAction, SeccompCmpArgLen, SeccompCmpOp, SeccompCondition, SeccompFilter,
        SeccompRule,
    };

    let allowed = [
        &[SYS_read, SYS_write, SYS_writev, SYS_exit, SYS_exit_group][..],
        &[SYS_brk, SYS_mmap, SYS_munmap, SYS_mremap, SYS_mprotect, SYS_madvise, SYS_membarrier],
        &[SYS_clock_gettime, SYS_gettimeofday, SYS_clock_nanosleep, SYS_nanosleep, SYS_setitimer],
        &[SYS_rt_sigaction, SYS_rt_sigprocmask, SYS_rt_sigreturn, SYS_restart_syscall],
        &[SYS_futex, SYS_sched_yield, SYS_getrandom, SYS_getpid, SYS_gettid],
    ];
    let apply = || -> Result<(), Box<dyn std::error::Error>> {
        let own = std::process::id().into();
        let is_own = SeccompCondition::new(0, SeccompCmpArgLen::Dword, SeccompCmpOp::Eq, own)?;
        let abort = (SYS_tgkill, vec![SeccompRule::new(vec![is_own])?]);
        let rules = allowed.concat().into_iter().map(|call| (call, Vec::new())).chain([abort]);
        let (refuse, processor) = (SeccompAction::Errno(EPERM as u32), std::env::consts::ARCH);
        let filter = SeccompFilter::new(
            rules.collect(),
            refuse,
            SeccompAction::Allow,
            processor.try_into()?,
        )?;
        Ok(seccompiler::apply_filter(&BpfProgram::try_from(filter)?)?)
    };
    apply().map_err(|error| format!("seccomp: {error}"))
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64", target_arch = "riscv64")))]
pub(super) fn limit_system_calls() -> Result<(), String> {
    Err(format!("esofs has no seccomp filter for {}", std::env::consts::ARCH))
}

pub(super) fn run_only_when_idle(pid: Pid) {
    let priority = 0_i32;
    // SAFETY: the kernel reads one integer through the pointer.
    unsafe {
        libc::syscall(
            libc::SYS_sched_setscheduler,
            pid.as_raw_pid(),
            libc::SCHED_IDLE,
            &raw const priority,
        )
    };
}

/// Frees a killed child's memory now, and not when it next gets a processor.
pub(super) fn release_memory_of(child: Pid) {
    if let Ok(pidfd) = process::pidfd_open(child, PidfdFlags::empty()) {
        // SAFETY: it takes no pointer.
        unsafe { libc::syscall(libc::SYS_process_mrelease, pidfd.as_raw_fd(), 0) };
    }
}

/// Once it has freed one large block, glibc would keep all later ones in its heaps.
pub(super) fn prefer_to_return_memory() {
    #[cfg(target_env = "gnu")]
    // SAFETY: these only tune the allocator.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 2 << 20);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 4 << 20);
    }
}

pub(super) fn return_freed_memory() {
    #[cfg(target_env = "gnu")]
    // SAFETY: it touches only memory that is free.
    unsafe {
        libc::malloc_trim(0);
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::net::UnixDatagram;

    use super::*;

    #[test]
    fn a_confined_thread_reaches_no_file_socket_or_process() {
        let scratch = tempfile::tempdir().unwrap();
        let path = scratch.path().join("file");
        let attempts = || {
            let signalled = process::test_kill_process(process::getpid()).map_err(Into::into);
            let started = std::thread::Builder::new().spawn(|| ()).map(drop);
            let (written, read) = (std::fs::write(&path, ""), std::fs::read(&path).map(drop));
            [written, read, UnixDatagram::unbound().map(drop), signalled, started]
                .map(|it| it.is_ok())
        };
        assert_eq!(attempts(), [true; 5]);
        let confined = || limit_system_calls().map(|()| attempts());
        assert_eq!(std::thread::scope(|it| it.spawn(confined).join().unwrap()), Ok([false; 5]));
    }
}
