//! fuser's types, to and from the filesystem's.

use fuser::{
    FileAttr, FileHandle, FopenFlags, Generation, INodeNo, OpenFlags, ReplyAttr, ReplyCreate,
    ReplyData, ReplyEmpty, ReplyEntry, ReplyLseek, ReplyOpen, ReplyStatfs, ReplyWrite, ReplyXattr,
    Request, TimeOrNow,
};
use rustix::fs::{FileType, OFlags, StatVfs, Timespec, UTIME_NOW};
use rustix::io::{Errno, Result};

use crate::caller::Caller;
use crate::disk::{changed_at, kind_of, time, timespec};
use crate::vfs::{Access, Answer, Attributes, Opened};

/// A reply that one kind of value answers.
pub(super) trait Respond<T: 'static>: Sized + Send + 'static {
    fn respond(self, result: Result<T>);

    fn answer(self, answer: Answer<T>) {
        answer.deliver(|result| self.respond(result));
    }
}

macro_rules! responses {
    ($($Reply:ty, $Value:ty => |$reply:ident, $value:pat_param| $success:expr;)*) => {$(
        impl Respond<$Value> for $Reply {
            fn respond(self, result: Result<$Value>) {
                let $reply = self;
                match result {
                    Ok($value) => $success,
                    Err(error) => $reply.error(errno(error)),
                }
            }
        }
    )*};
}

responses! {
    ReplyEmpty, () => |reply, ()| reply.ok();
    ReplyData, Vec<u8> => |reply, bytes| reply.data(&bytes);
    ReplyWrite, usize => |reply, count| reply.written(count as u32);
    ReplyLseek, u64 => |reply, offset| reply.offset(offset as i64);
    ReplyAttr, Attributes => |reply, found| reply.attr(&found.lifetime, &file_attr(&found));
    ReplyEntry, Attributes => |reply, found| {
        let (attr, generation) = (file_attr(&found), Generation(found.generation));
        reply.entry_with_ttls(&found.lifetime, &found.name_lifetime, &attr, generation)
    };
    ReplyOpen, Opened => |reply, opened| {
        let (file, flags) = handle(opened);
        reply.opened(file, flags)
    };
    ReplyCreate, (Attributes, Opened) => |reply, (entry, opened)| {
        let ((file, flags), generation) = (handle(opened), Generation(entry.generation));
        reply.created(&entry.lifetime, &file_attr(&entry), generation, file, flags)
    };
    ReplyStatfs, StatVfs => |reply, disk| {
        let [block, name, fragment] = [disk.f_bsize, disk.f_namemax, disk.f_frsize].map(|n| n as u32);
        let StatVfs { f_blocks, f_bfree, f_bavail, f_files, f_ffree, .. } = disk;
        reply.statfs(f_blocks, f_bfree, f_bavail, f_files, f_ffree, block, name, fragment)
    };
}

/// A caller that offers no room is asking how much it needs.
pub(super) fn respond_sized(reply: ReplyXattr, room: u32, result: Result<Vec<u8>>) {
    match result {
        Ok(bytes) if room == 0 => reply.size(bytes.len() as u32),
        Ok(bytes) if bytes.len() <= room as usize => reply.data(&bytes),
        Ok(_) => reply.error(errno(Errno::RANGE)),
        Err(error) => reply.error(errno(error)),
    }
}

pub(super) fn errno(error: Errno) -> fuser::Errno {
    fuser::Errno::from_i32(error.raw_os_error())
}

pub(super) fn caller(request: &Request) -> Caller {
    let [uid, gid] = [request.uid(), request.gid()].map(|id| id.unwrap_or(u32::MAX));
    Caller { uid, gid, pid: request.pid() }
}

pub(super) fn access(flags: OpenFlags) -> Access {
    Access(OFlags::from_bits_retain(flags.0 as _))
}

pub(super) fn moment(time: TimeOrNow) -> Timespec {
    match time {
        TimeOrNow::SpecificTime(time) => timespec(time),
        TimeOrNow::Now => Timespec { tv_sec: 0, tv_nsec: UTIME_NOW },
    }
}

fn handle(opened: Opened) -> (FileHandle, FopenFlags) {
    let (handle, flags) = match opened {
        Opened::Real(handle) => (handle, FopenFlags::FOPEN_NOFLUSH),
        Opened::Virtual { handle, needs_flush: true, .. } => (handle, FopenFlags::FOPEN_DIRECT_IO),
        Opened::Virtual { handle, .. } => {
            (handle, FopenFlags::FOPEN_DIRECT_IO | FopenFlags::FOPEN_NOFLUSH)
        }
    };
    (FileHandle(handle), flags)
}

pub(super) fn file_type(kind: FileType) -> fuser::FileType {
    match kind {
        FileType::Directory => fuser::FileType::Directory,
        FileType::Symlink => fuser::FileType::Symlink,
        FileType::Fifo => fuser::FileType::NamedPipe,
        FileType::Socket => fuser::FileType::Socket,
        FileType::CharacterDevice => fuser::FileType::CharDevice,
        FileType::BlockDevice => fuser::FileType::BlockDevice,
        FileType::RegularFile | FileType::Unknown => fuser::FileType::RegularFile,
    }
}

pub(super) fn file_attr(&Attributes { inode, ref stat, .. }: &Attributes) -> FileAttr {
    FileAttr {
        ino: INodeNo(inode),
        size: stat.st_size as _,
        blocks: stat.st_blocks as _,
        atime: time(stat.st_atime as _, stat.st_atime_nsec as _),
        mtime: time(stat.st_mtime as _, stat.st_mtime_nsec as _),
        ctime: changed_at(stat),
        crtime: std::time::UNIX_EPOCH,
        kind: file_type(kind_of(stat)),
        perm: (stat.st_mode & 0o7777) as _,
        nlink: stat.st_nlink as _,
        uid: stat.st_uid,
        gid: stat.st_gid,
        rdev: stat.st_rdev as _,
        blksize: stat.st_blksize as _,
        flags: 0,
    }
}
