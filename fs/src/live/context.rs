//! What all of a mount's programs share.

use std::sync::{Arc, mpsc};

use super::cache::Cache;
use super::news::News;
use super::renames::Renames;
use super::watcher::BlindSpots;
use crate::program::Site;
use crate::workers::Workers;
use crate::world::DiskStore;

pub(super) struct Context {
    pub site: Arc<Site>,
    pub workers: Arc<Workers>,
    pub cache: Cache,
    pub store: DiskStore,
    pub blind: Arc<BlindSpots>,
    pub renames: Arc<Renames>,
    pub news: mpsc::Sender<News>,
}

impl Context {
    pub fn tell(&self, news: News) {
        let _ = self.news.send(news);
    }
}
