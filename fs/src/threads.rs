//! Threads that may fail to start.

/// Starts a thread, and says whether it could. Running out of threads must not end the mount.
pub(crate) fn spawn(name: &str, work: impl FnOnce() + Send + 'static) -> bool {
    let spawned = std::thread::Builder::new().name(name.to_owned()).spawn(work);
    spawned.inspect_err(|error| tracing::error!("cannot start a thread: {error}")).is_ok()
}
