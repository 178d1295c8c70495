//! Lets the threads that drive hardware run ahead of every ordinary one.

#![allow(unsafe_code, reason = "rustix has no call that sets a scheduling policy")]

/// Asks for the lowest real-time priority for this thread, but not for what it starts. It takes
/// root or an `RLIMIT_RTPRIO` of 1; without either, the thread stays as it is.
pub(crate) fn ask_for_priority() {
    // SAFETY: `sched_param` is plain integers, so zero is a valid value, and the call only reads it.
    unsafe {
        let mut parameters: libc::sched_param = std::mem::zeroed();
        parameters.sched_priority = 1;
        libc::sched_setscheduler(0, libc::SCHED_FIFO | libc::SCHED_RESET_ON_FORK, &parameters);
    }
}
