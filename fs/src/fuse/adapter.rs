//! Translates between fuser and the filesystem, and decides nothing.

use std::ffi::OsStr;
use std::path::Path;
use std::sync::{Arc, OnceLock};
use std::time::SystemTime;

use fuser::{
    AccessFlags, BsdFileFlags, FileHandle, Filesystem, FopenFlags, Generation, INodeNo, InitFlags,
    KernelConfig, LockOwner, Notifier, OpenFlags, Owner, PollEvents, PollFlags, PollNotifier,
    RenameFlags, ReplyAttr, ReplyCreate, ReplyData, ReplyDirectory, ReplyDirectoryPlus, ReplyEmpty,
    ReplyEntry, ReplyLseek, ReplyOpen, ReplyPoll, ReplyStatfs, ReplyWrite, ReplyXattr, Request,
    TimeOrNow, WriteFlags,
};
use rustix::fs::{self, AtFlags, FallocateFlags, SeekFrom, XattrFlags};
use rustix::io::Errno;

use super::convert::{Respond, access, caller, errno, file_attr, file_type, moment, respond_sized};
use crate::vfs::{Answer, AttributeChanges, Making, NewMode, Opened, Vfs};

const LARGEST_WRITE: u32 = 1 << 20;
const FAR_OFFSET: u64 = i32::MAX as u64 - 1;

pub(super) struct Adapter {
    pub vfs: Arc<Vfs>,
    /// Set before the first request.
    pub notifier: Arc<OnceLock<Notifier>>,
    /// Whether only the user who mounted has access.
    pub is_private: bool,
}

impl Filesystem for Adapter {
    fn init(&mut self, _: &Request, config: &mut KernelConfig) -> std::io::Result<()> {
        let mut wanted = InitFlags::FUSE_AUTO_INVAL_DATA
            | InitFlags::FUSE_DO_READDIRPLUS
            | InitFlags::FUSE_READDIRPLUS_AUTO
            | InitFlags::FUSE_DONT_MASK
            | InitFlags::FUSE_PARALLEL_DIROPS;
        // The real folder clears set-id bits as it would for the writer, if that is who we are.
        // The kernel then need not ask about them before each write and change of owner.
        wanted.set(InitFlags::FUSE_HANDLE_KILLPRIV_V2, self.is_private);
        // With other users about, it is the kernel that checks rights, so it must read the lists.
        wanted.set(InitFlags::FUSE_POSIX_ACL, !self.is_private);
        // Each is only an improvement, so an older kernel may refuse it.
        let _ = config.add_capabilities(wanted & config.capabilities());
        let _ = config.set_max_write(LARGEST_WRITE);
        Ok(())
    }

    fn lookup(&self, request: &Request, parent: INodeNo, name: &OsStr, reply: ReplyEntry) {
        reply.answer(self.vfs.lookup(&caller(request), parent.0, name));
    }

    fn forget(&self, _: &Request, node: INodeNo, count: u64) {
        self.vfs.forget(node.0, count);
    }

    fn getattr(&self, request: &Request, node: INodeNo, _: Option<FileHandle>, reply: ReplyAttr) {
        reply.respond(self.vfs.attributes(&caller(request), node.0));
    }

    fn setattr(
        &self,
        request: &Request,
        node: INodeNo,
        mode: Option<u32>,
        uid: Option<u32>,
        gid: Option<u32>,
        size: Option<u64>,
        accessed: Option<TimeOrNow>,
        modified: Option<TimeOrNow>,
        _: Option<SystemTime>,
        file: Option<FileHandle>,
        _: Option<SystemTime>,
        _: Option<SystemTime>,
        _: Option<SystemTime>,
        _: Option<BsdFileFlags>,
        _: bool,
        reply: ReplyAttr,
    ) {
        let (accessed, modified) = (accessed.map(moment), modified.map(moment));
        let handle = file.map(|file| file.0);
        let changes = AttributeChanges { mode, uid, gid, size, accessed, modified, handle };
        reply.answer(self.vfs.change_attributes(&caller(request), node.0, changes));
    }

    fn readlink(&self, _: &Request, node: INodeNo, reply: ReplyData) {
        reply.respond(self.vfs.read_link(node.0));
    }

    fn mknod(
        &self,
        request: &Request,
        parent: INodeNo,
        name: &OsStr,
        asked: u32,
        umask: u32,
        device: u32,
        _: Owner,
        reply: ReplyEntry,
    ) {
        let making = Making::Node { mode: NewMode { asked, umask }, device: device.into() };
        reply.respond(self.vfs.make(&caller(request), parent.0, name, making));
    }

    fn mkdir(
        &self,
        request: &Request,
        parent: INodeNo,
        name: &OsStr,
        asked: u32,
        umask: u32,
        _: Owner,
        reply: ReplyEntry,
    ) {
        reply.respond(self.vfs.make(
            &caller(request),
            parent.0,
            name,
            Making::Folder { mode: NewMode { asked, umask } },
        ));
    }

    fn symlink(
        &self,
        request: &Request,
        parent: INodeNo,
        name: &OsStr,
        target: &Path,
        _: Owner,
        reply: ReplyEntry,
    ) {
        reply.respond(self.vfs.make(&caller(request), parent.0, name, Making::Symlink { target }));
    }

    fn link(
        &self,
        request: &Request,
        to: INodeNo,
        parent: INodeNo,
        name: &OsStr,
        reply: ReplyEntry,
    ) {
        reply.respond(self.vfs.make(
            &caller(request),
            parent.0,
            name,
            Making::HardLink { to: to.0 },
        ));
    }

    fn unlink(&self, request: &Request, parent: INodeNo, name: &OsStr, reply: ReplyEmpty) {
        reply.answer(self.vfs.remove(&caller(request), parent.0, name, AtFlags::empty()));
    }

    fn rmdir(&self, request: &Request, parent: INodeNo, name: &OsStr, reply: ReplyEmpty) {
        reply.answer(self.vfs.remove(&caller(request), parent.0, name, AtFlags::REMOVEDIR));
    }

    fn rename(
        &self,
        request: &Request,
        from: INodeNo,
        from_name: &OsStr,
        to: INodeNo,
        to_name: &OsStr,
        flags: RenameFlags,
        _: Option<Owner>,
        reply: ReplyEmpty,
    ) {
        let flags = fs::RenameFlags::from_bits_retain(flags.bits());
        reply.answer(self.vfs.rename(
            &caller(request),
            (from.0, from_name),
            (to.0, to_name),
            flags,
        ));
    }

    fn open(&self, request: &Request, node: INodeNo, flags: OpenFlags, _: bool, reply: ReplyOpen) {
        let notifier = Arc::clone(&self.notifier);
        self.vfs.open(&caller(request), node.0, access(flags)).deliver(move |opened| {
            if let (Ok(Opened::Virtual { needs_size: true, .. }), Some(notifier)) =
                (opened, notifier.get())
            {
                // This moves the end of the file. Nobody reads so far, so nobody holds the page.
                let _ = notifier.store(node, FAR_OFFSET, &[0]);
            }
            reply.respond(opened);
        });
    }

    fn create(
        &self,
        request: &Request,
        parent: INodeNo,
        name: &OsStr,
        asked: u32,
        umask: u32,
        flags: i32,
        _: bool,
        _: Owner,
        reply: ReplyCreate,
    ) {
        let (mode, access) = (NewMode { asked, umask }, access(OpenFlags(flags)));
        reply.respond(self.vfs.create(&caller(request), parent.0, name, mode, access));
    }

    fn tmpfile(
        &self,
        request: &Request,
        parent: INodeNo,
        asked: u32,
        umask: u32,
        flags: i32,
        _: bool,
        _: Owner,
        reply: ReplyCreate,
    ) {
        let (mode, access) = (NewMode { asked, umask }, access(OpenFlags(flags)));
        reply.respond(self.vfs.create_unnamed(&caller(request), parent.0, mode, access));
    }

    fn read(
        &self,
        request: &Request,
        node: INodeNo,
        file: FileHandle,
        offset: u64,
        size: u32,
        flags: OpenFlags,
        process: Option<LockOwner>,
        reply: ReplyData,
    ) {
        // A read on behalf of no process is for the kernel's cache.
        if process.is_none()
            && let Err(error) = self.vfs.admit_cached_read(node.0, file.0)
        {
            return reply.error(errno(error));
        }
        let read = self.vfs.read(&caller(request), file.0, offset, size as usize, access(flags));
        reply.answer(Answer::from(read));
    }

    fn write(
        &self,
        request: &Request,
        node: INodeNo,
        file: FileHandle,
        offset: u64,
        bytes: &[u8],
        origin: WriteFlags,
        flags: OpenFlags,
        _: Option<LockOwner>,
        reply: ReplyWrite,
    ) {
        let appends =
            flags.0 & libc::O_APPEND != 0 && !origin.contains(WriteFlags::FUSE_WRITE_CACHE);
        let offset = (!appends).then_some(offset);
        reply.answer(Answer::from(self.vfs.write(
            &caller(request),
            (node.0, file.0),
            offset,
            bytes,
        )));
    }

    fn poll(
        &self,
        _: &Request,
        _: INodeNo,
        file: FileHandle,
        notifier: PollNotifier,
        _: PollEvents,
        _: PollFlags,
        reply: ReplyPoll,
    ) {
        let writable = PollEvents::POLLOUT | PollEvents::POLLWRNORM;
        match self.vfs.poll(file.0, Box::new(move || drop(notifier.notify()))) {
            Ok(true) => reply.poll(writable | PollEvents::POLLIN | PollEvents::POLLRDNORM),
            Ok(false) => reply.poll(writable),
            Err(error) => reply.error(errno(error)),
        }
    }

    fn flush(&self, _: &Request, _: INodeNo, file: FileHandle, _: LockOwner, reply: ReplyEmpty) {
        reply.respond(self.vfs.flush(file.0));
    }

    fn fsync(&self, _: &Request, _: INodeNo, file: FileHandle, only_data: bool, reply: ReplyEmpty) {
        reply.answer(self.vfs.sync(file.0, only_data));
    }

    fn release(
        &self,
        _: &Request,
        node: INodeNo,
        file: FileHandle,
        _: OpenFlags,
        _: Option<LockOwner>,
        _: bool,
        reply: ReplyEmpty,
    ) {
        self.vfs.release(node.0, file.0);
        reply.ok();
    }

    fn fallocate(
        &self,
        _: &Request,
        node: INodeNo,
        file: FileHandle,
        offset: u64,
        length: u64,
        mode: i32,
        reply: ReplyEmpty,
    ) {
        let mode = FallocateFlags::from_bits_retain(mode as u32);
        reply.respond(self.vfs.allocate((node.0, file.0), mode, offset, length));
    }

    fn lseek(
        &self,
        _: &Request,
        _: INodeNo,
        file: FileHandle,
        at: i64,
        whence: i32,
        reply: ReplyLseek,
    ) {
        let found = match (u64::try_from(at), whence) {
            (Ok(at), libc::SEEK_DATA) => self.vfs.seek(file.0, SeekFrom::Data(at)),
            (Ok(at), libc::SEEK_HOLE) => self.vfs.seek(file.0, SeekFrom::Hole(at)),
            _ => Err(Errno::NXIO),
        };
        reply.respond(found);
    }

    fn opendir(&self, _: &Request, node: INodeNo, _: OpenFlags, reply: ReplyOpen) {
        self.vfs.open_folder(node.0).deliver(|opened| match opened {
            Ok(folder) => reply.opened(FileHandle(folder), FopenFlags::empty()),
            Err(error) => reply.error(errno(error)),
        });
    }

    fn readdir(
        &self,
        _: &Request,
        node: INodeNo,
        folder: FileHandle,
        offset: u64,
        mut reply: ReplyDirectory,
    ) {
        let entries = match self.vfs.list(node.0, folder.0, offset == 0) {
            Ok(entries) => entries,
            Err(error) => return reply.error(errno(error)),
        };
        for (next, entry) in (offset + 1..).zip(entries.iter().skip(offset as usize)) {
            if reply.add(INodeNo(entry.inode), next, file_type(entry.kind), &entry.name) {
                break;
            }
        }
        reply.ok();
    }

    fn readdirplus(
        &self,
        request: &Request,
        node: INodeNo,
        folder: FileHandle,
        offset: u64,
        mut reply: ReplyDirectoryPlus,
    ) {
        let listed = self.vfs.list(node.0, folder.0, offset == 0).and_then(|entries| {
            let rest = entries.get(offset as usize..).unwrap_or_default();
            self.vfs.look_up_each(&caller(request), node.0, rest, |index, entry, found| {
                let (attr, next) = (file_attr(found), offset + index as u64 + 1);
                let generation = Generation(found.generation);
                !reply.add(attr.ino, next, &entry.name, &found.lifetime, &attr, generation)
            })
        });
        match listed {
            Ok(()) => reply.ok(),
            Err(error) => reply.error(errno(error)),
        }
    }

    fn fsyncdir(&self, _: &Request, node: INodeNo, _: FileHandle, _: bool, reply: ReplyEmpty) {
        reply.answer(self.vfs.sync_folder(node.0));
    }

    fn releasedir(
        &self,
        _: &Request,
        node: INodeNo,
        folder: FileHandle,
        _: OpenFlags,
        reply: ReplyEmpty,
    ) {
        self.vfs.release(node.0, folder.0);
        reply.ok();
    }

    fn statfs(&self, _: &Request, _: INodeNo, reply: ReplyStatfs) {
        reply.respond(self.vfs.statfs());
    }

    fn access(&self, _: &Request, node: INodeNo, wanted: AccessFlags, reply: ReplyEmpty) {
        reply.respond(self.vfs.access(node.0, fs::Access::from_bits_retain(wanted.bits() as _)));
    }

    fn getxattr(
        &self,
        request: &Request,
        node: INodeNo,
        name: &OsStr,
        size: u32,
        reply: ReplyXattr,
    ) {
        respond_sized(reply, size, self.vfs.extended(&caller(request), node.0, name));
    }

    fn listxattr(&self, _: &Request, node: INodeNo, size: u32, reply: ReplyXattr) {
        respond_sized(reply, size, self.vfs.extended_names(node.0));
    }

    fn setxattr(
        &self,
        request: &Request,
        node: INodeNo,
        name: &OsStr,
        value: &[u8],
        flags: i32,
        _: u32,
        reply: ReplyEmpty,
    ) {
        let flags = XattrFlags::from_bits_retain(flags as _);
        reply.respond(self.vfs.set_extended(&caller(request), node.0, name, Some((value, flags))));
    }

    fn removexattr(&self, request: &Request, node: INodeNo, name: &OsStr, reply: ReplyEmpty) {
        reply.respond(self.vfs.set_extended(&caller(request), node.0, name, None));
    }
}
