//! Results and views. Opening one is the only request that runs a program.

use std::sync::Arc;

use esofs_host::Interrupt;
use parking_lot::Mutex;
use rustix::fs::{self, Stat};
use rustix::io::{Errno, Result};

use super::handles::{Handle, Handles, Opening};
use super::inodes::Inodes;
use super::names::{Owner, Virtual};
use super::namespace::Namespace;
use super::real::RealFiles;
use super::requests::{Access, Opened, derived, holding};
use super::saving::Saving;
use super::stream::Supply;
use super::waiting::{Answer, LONGEST_BLIND_WAIT, Late, Pending, has_left};
use crate::disk::Acl;
use crate::language::{STATUS_VIEW, WATCH_VIEW};
use crate::live::{Contents, Programs};

pub(super) struct Results {
    pub programs: Arc<Programs>,
    pub inodes: Arc<Inodes>,
    pub real: Arc<RealFiles>,
    pub namespace: Arc<Namespace>,
    pub handles: Arc<Handles>,
}

impl Results {
    /// Of a virtual file or folder that belongs to a program. It never runs anything.
    pub fn program_stat(&self, virtual_file: &Virtual, owner: &Owner) -> Result<Stat> {
        let derive = |source: Stat| {
            derived(source, virtual_file.kind(), virtual_file.mode_from(source.st_mode))
        };
        let Some(name) = virtual_file.text_name() else {
            return self.source_stat(owner).map(derive);
        };
        let gone = |error| if error == Errno::NOENT { Errno::STALE } else { error };
        let stat = derive(self.source_stat(owner).map_err(gone)?);
        let live = self.programs.known(&self.namespace.address(owner).map_err(gone)?);
        let expected = live.and_then(|live| live.expected(name));
        Ok(expected.map_or(stat, |(size, modified)| holding(stat, size, modified)))
    }

    fn source_stat(&self, owner: &Owner) -> Result<Stat> {
        let folder = self.real.folder(owner.folder)?;
        owner.file.as_ref().map_or_else(|| fs::fstat(&folder.dir), |file| folder.dir.stat(file))
    }

    /// A `result` or a view is open to those whom its source's list names.
    pub fn virtual_list(&self, inode: u64) -> Option<Vec<u8>> {
        let virtual_file = self.inodes.virtual_file(inode)?;
        let (owner, _paths) = (virtual_file.owner()?, self.real.paths.read());
        let folder = self.real.folder(owner.folder).ok()?;
        let source = folder.dir.pin(owner.file.as_deref().unwrap_or_default().as_ref()).ok()?;
        Some(Acl::read(source)?.derived(|mode| virtual_file.mode_from(mode)))
    }

    pub fn open_result(
        self: &Arc<Self>,
        opening: Opening,
        owner: Owner,
        access: Access,
    ) -> Result<Answer<Opened>> {
        let address = self.namespace.address(&owner)?;
        let saving = access.writes().then(|| Saving::new(&opening.caller, owner, access));
        if !access.reads() {
            let handle = self.handles.keep(Handle::Snapshot { text: "".into(), saving });
            return Ok(Answer::Now(Ok(Opened::uncached(handle, false))));
        }
        let (live, caller) = (self.programs.live(&address), opening.caller);
        if let Some(finished) = live.cached(&caller) {
            return Ok(Answer::Now(Ok(self.serve(&opening, finished.contents(), saving))));
        }
        Ok(self.open_slowly(opening, saving, move |has_left| {
            let loading = Arc::clone(&live);
            let source = Pending::start(move |_| loading.source_for(&caller)).finish(has_left)?;
            Ok(live.result(source, &caller, has_left)?.contents())
        }))
    }

    pub fn open_view(
        self: &Arc<Self>,
        opening: Opening,
        owner: &Owner,
        name: &'static str,
    ) -> Result<Answer<Opened>> {
        let address = self.namespace.address(owner)?;
        let (this, caller) = (Arc::clone(self), opening.caller);
        if name == WATCH_VIEW {
            let live = self.programs.live(&address);
            return Ok(Answer::later(move || {
                let following = Pending::start(move |_| live.follow(&caller));
                let following = following.finish(&|| has_left(&caller) == Some(true))?;
                Ok(this.handles.keep_stream(Supply::Watch(following)))
            }));
        }
        let programs = Arc::clone(&self.programs);
        let render = move |given_up: &Interrupt| match name {
            STATUS_VIEW => programs.status(&address, &caller),
            _ => programs.live(&address).view(name, &caller, given_up),
        };
        Ok(self.open_slowly(opening, None, |has_left| Pending::start(render).finish(has_left)))
    }

    /// `make` is given a way to ask whether the reader has left.
    fn open_slowly(
        self: &Arc<Self>,
        opening: Opening,
        saving: Option<Saving>,
        make: impl FnOnce(&dyn Fn() -> bool) -> Result<Contents> + Send + 'static,
    ) -> Answer<Opened> {
        let (this, caller) = (Arc::clone(self), opening.caller);
        Answer::later(move || {
            if caller.is_visible() {
                let contents = make(&|| has_left(&caller) != Some(false))?;
                return Ok(this.serve(&opening, contents, saving));
            }
            let pending = Pending::start(|given_up| make(&|| given_up.reason().is_some()));
            if let Some(contents) = pending.take(LONGEST_BLIND_WAIT) {
                return Ok(this.serve(&opening, contents?, saving));
            }
            let late = Arc::new(Late { pending, text: Mutex::default() });
            Ok(Opened::uncached(this.handles.keep(Handle::Late(late)), true))
        })
    }

    fn serve(
        &self,
        opening: &Opening,
        (text, modified): Contents,
        saving: Option<Saving>,
    ) -> Opened {
        self.handles.snapshot(opening, text.len(), modified, Handle::Snapshot { text, saving })
    }
}
