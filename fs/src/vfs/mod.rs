//! The filesystem that the mount shows, with no knowledge of FUSE.
//!
//! Real files pass through. The kernel may trust what it was told for only `CACHE_TIME`, and
//! a real name that could turn virtual not at all. So it is never told to drop anything, which is
//! how other filesystems have deadlocked, and a change behind the mount still shows at once.
//!
//! Imports point down this table.
//!
//! | File | Its part |
//! | --- | --- |
//! | `router.rs` | `Vfs`, which hands each request to one of the rest |
//! | `lookup.rs`, `listing.rs`, `links.rs`, `writes.rs`, `xattrs.rs` | The requests that need several parts |
//! | `announce.rs`, `reporter.rs` | Telling inotify of results, and the programs of changes |
//! | `displaced.rs`, `copies.rs`, `landings.rs` | Real files that a virtual name has taken, and the copies among them |
//! | `virtual_files.rs`, `results.rs`, `mirror.rs`, `machine.rs` | Results and views, `dev/views`, and the machine's nodes |
//! | `handles.rs`, with `saving.rs`, `snapshots.rs`, `stream.rs`, `open_node.rs` | Open files |
//! | `namespace.rs`, `intents.rs` | What a name stands for, and to whom |
//! | `real.rs`, `new_files.rs`, `pinned.rs` | Real files |
//! | `inodes.rs`, `history.rs` | The inode table |
//! | `requests.rs`, `names.rs`, `waiting.rs` | The types that all of these speak in |

mod announce;
mod copies;
mod displaced;
mod handles;
mod history;
mod inodes;
mod intents;
mod landings;
mod links;
mod listing;
mod lookup;
mod machine;
mod mirror;
mod names;
mod namespace;
mod new_files;
mod open_node;
mod pinned;
mod real;
mod reporter;
mod requests;
mod results;
mod router;
mod saving;
mod snapshots;
mod stream;
mod virtual_files;
mod waiting;
mod writes;
mod xattrs;

pub(crate) use requests::{Access, AttributeChanges, Attributes, Making, NewMode, Opened};
pub(crate) use router::Vfs;
pub(crate) use waiting::Answer;
