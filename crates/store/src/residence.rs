//! The note of which jurisdiction a deployment's objects are in, and whether a set of objects holds any data.
//!
//! The note is an entry of the directory's table, in an object of its own. So objects of any release can answer.

use futures_util::future::try_join_all;
use postern_server::{Unavailable, tokens::keyring::KeyStore};

use crate::{
    Class, Remote, Transport,
    directory::{Claim, Find, ScanDirectory, Unclaim},
    records::{SHARDS, SHARDS_A_STEP},
};

const OBJECT: &str = "placement";
const KEY: &str = "jurisdiction";

#[doc(hidden)]
impl<T: Transport> Remote<T> {
    pub async fn noted_jurisdiction(&self) -> Result<Option<String>, Unavailable> {
        self.ask(Class::Directory, OBJECT, Find { key: KEY.into() }).await
    }

    /// Changes the note if it is still `old`, and gives what it says afterwards.
    pub async fn note_jurisdiction(&self, old: Option<&str>, new: Option<&str>) -> Result<Option<String>, Unavailable> {
        if let Some(old) = old {
            self.ask(Class::Directory, OBJECT, Unclaim { key: KEY.into(), subject: old.into() }).await?;
        }
        let Some(new) = new else { return self.noted_jurisdiction().await };
        self.ask(Class::Directory, OBJECT, Claim { key: KEY.into(), subject: new.into() }).await.map(Some)
    }

    /// Every grant was signed for, and every account has a name in the directory.
    pub async fn has_data(&self) -> Result<bool, Unavailable> {
        if KeyStore::load(self).await?.revision > 0 {
            return Ok(true);
        }
        let names: Vec<String> = SHARDS.chars().map(Into::into).collect();
        for step in names.chunks(SHARDS_A_STEP) {
            let first = |name| self.ask(Class::Directory, name, ScanDirectory { after: String::new(), limit: 1 });
            if try_join_all(step.iter().map(String::as_str).map(first)).await?.iter().any(|rows| !rows.is_empty()) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
