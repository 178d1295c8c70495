//! Paths, and how diagnostics spell them.

use std::ffi::OsStr;
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use esofs_grammar::{Diagnostic, Place};

/// The path that leads to exactly what a descriptor holds, for calls that take no descriptor.
pub(crate) fn descriptor_path(descriptor: impl AsFd) -> PathBuf {
    format!("/proc/self/fd/{}", descriptor.as_fd().as_raw_fd()).into()
}

/// The folder and the name of a relative path.
pub(crate) fn split(path: &Path) -> (&Path, &OsStr) {
    (path.parent().unwrap_or(path), path.file_name().unwrap_or_default())
}

pub(crate) fn as_path(bytes: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(bytes))
}

/// Says that something could not be done to a path, and the system's reason.
pub fn io_error(action: &str, path: &Path, error: impl Into<std::io::Error>) -> Diagnostic {
    let error = error.into().to_string();
    let reason = error.split(" (os error").next().unwrap_or_default().to_lowercase();
    Diagnostic::error(format!("cannot {action}: {reason}")).at(place(path))
}

pub(crate) fn place(path: &Path) -> Place {
    Place::Path(shown(path))
}

/// A path as diagnostics spell it.
pub(crate) fn shown(path: &Path) -> String {
    or_here(path).components().as_path().to_string_lossy().into_owned()
}

pub(super) fn or_here(path: &Path) -> &Path {
    if path.as_os_str().is_empty() { Path::new(".") } else { path }
}
