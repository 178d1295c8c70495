//! The kernel's table of mounts.

use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

pub(super) const PATH: &str = "/proc/self/mountinfo";
/// What the table gives as the source of an esofs mount.
pub(super) const NAME: &str = "esofs";

pub(super) struct Entry {
    /// Its number, which outlasts a move and a mount on top of it.
    pub device: Vec<u8>,
    point: Vec<u8>,
    is_esofs: bool,
}

pub(super) fn read() -> io::Result<Vec<Entry>> {
    let parse = |line: &[u8]| {
        let mut fields = line.split(|&byte| byte == b' ');
        let (device, point) = (fields.nth(2)?.to_vec(), fields.nth(1)?.to_vec());
        let source = fields.skip_while(|field| *field != b"-").nth(2)?;
        Some(Entry { device, point, is_esofs: source == NAME.as_bytes() })
    };
    Ok(std::fs::read(PATH)?.split(|&byte| byte == b'\n').filter_map(parse).collect())
}

pub(super) fn topmost(dir: &Path) -> io::Result<Entry> {
    let escape = |&byte: &u8| match byte {
        b' ' | b'\t' | b'\n' | b'\\' => format!("\\{byte:03o}").into_bytes(),
        _ => vec![byte],
    };
    let point: Vec<u8> = dir.as_os_str().as_bytes().iter().flat_map(escape).collect();
    read()?.into_iter().rfind(|entry| entry.point == point).ok_or(io::ErrorKind::NotFound.into())
}

/// Whether esofs is the topmost mount there.
pub(super) fn is_mounted(dir: &Path) -> bool {
    topmost(dir).is_ok_and(|entry| entry.is_esofs)
}
