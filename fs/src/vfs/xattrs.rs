//! Extended attributes, access lists among them.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::sync::Arc;

use rustix::buffer::spare_capacity;
use rustix::fs::{self, Mode, XattrFlags};
use rustix::io::{Errno, Result};

use super::displaced::Displaced;
use super::inodes::Inodes;
use super::names::ROOT;
use super::pinned::Pinned;
use super::real::RealFiles;
use super::reporter::Reporter;
use super::results::Results;
use crate::announcer::PID_ATTRIBUTE;
use crate::caller::Caller;
use crate::disk::{ACCESS_LIST, DEFAULT_LIST, descriptor_path};

const LARGEST_ATTRIBUTE: usize = 1 << 16;

/// The other namespaces hold labels and capabilities, which the mount could not honour.
fn passes_through(name: &[u8]) -> bool {
    name.starts_with(b"user.") || is_list(name)
}

fn is_list(name: &[u8]) -> bool {
    [ACCESS_LIST, DEFAULT_LIST].iter().any(|list| list.as_bytes() == name)
}

pub(super) struct Xattrs {
    pub inodes: Arc<Inodes>,
    pub real: Arc<RealFiles>,
    pub results: Arc<Results>,
    pub displaced: Arc<Displaced>,
    pub reporter: Arc<Reporter>,
}

impl Xattrs {
    pub fn extended(&self, caller: &Caller, inode: u64, name: &OsStr) -> Result<Vec<u8>> {
        if inode == ROOT && name == PID_ATTRIBUTE && caller.pid != 0 {
            return Ok(std::process::id().to_string().into_bytes());
        }
        if !passes_through(name.as_bytes()) {
            return Err(Errno::NODATA);
        }
        let Some(pinned) = self.pin_if_real(inode)? else {
            return (name == ACCESS_LIST)
                .then(|| self.results.virtual_list(inode))
                .flatten()
                .ok_or(Errno::NODATA);
        };
        let mut value = Vec::with_capacity(LARGEST_ATTRIBUTE);
        fs::getxattr(descriptor_path(&pinned.descriptor), name, spare_capacity(&mut value))?;
        Ok(value)
    }

    /// Each name ends with a zero byte.
    pub fn extended_names(&self, inode: u64) -> Result<Vec<u8>> {
        let Some(pinned) = self.pin_if_real(inode)? else {
            let name = self.results.virtual_list(inode).map(|_| format!("{ACCESS_LIST}\0"));
            return Ok(name.unwrap_or_default().into());
        };
        let mut names = Vec::with_capacity(LARGEST_ATTRIBUTE);
        fs::listxattr(descriptor_path(&pinned.descriptor), spare_capacity(&mut names))?;
        let each = names.split_inclusive(|&byte| byte == 0);
        Ok(each.filter(|name| passes_through(&name[..name.len() - 1])).flatten().copied().collect())
    }

    /// With no value, removes it. A virtual file takes a list as it takes a mode, and keeps neither.
    pub fn set_extended(
        &self,
        caller: &Caller,
        inode: u64,
        name: &OsStr,
        value: Option<(&[u8], XattrFlags)>,
    ) -> Result<()> {
        if !passes_through(name.as_bytes()) {
            return Err(Errno::NOTSUP);
        }
        let is_list = is_list(name.as_bytes());
        let saved = || self.displaced.saved_through(caller, &self.inodes.virtual_file(inode)?);
        let Some(pinned) = self.pin_if_real(inode)?.or_else(saved) else {
            return if is_list { Ok(()) } else { Err(Errno::NOTSUP) };
        };
        let path = descriptor_path(&pinned.descriptor);
        let mode = Mode::from_raw_mode(pinned.stat.st_mode);
        let is_member = || caller.groups().is_some_and(|it| it.contains(&pinned.stat.st_gid));
        if name == ACCESS_LIST && mode.contains(Mode::SGID) && caller.is_guest() && !is_member() {
            // The real folder would do this for the guest, but does not for root.
            fs::chmod(&path, mode - Mode::SGID)?;
        }
        match value {
            Some((value, flags)) => fs::setxattr(path, name, value, flags)?,
            None => fs::removexattr(path, name)?,
        }
        if is_list {
            self.reporter.touched(inode);
        }
        Ok(())
    }

    fn pin_if_real(&self, inode: u64) -> Result<Option<Pinned>> {
        if self.real.virtual_or_dev(inode).is_some() {
            return Ok(None);
        }
        let _paths = self.real.paths.read();
        self.real.pin(inode).map(Some)
    }
}
