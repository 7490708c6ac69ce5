//! Moving what a graph needs between a cache and a remote: a folder, a bundle, S3 or HTTP.
//!
//! A remote has a cache's layout. Names are only ever made from keys and digests on this side, so
//! nothing that a remote says can choose a path.

mod bundle;
mod capped;
mod folder;
mod network;
pub mod pull;
pub mod push;
mod verified;

use std::io::Write;
use std::path::Path;

use crate::engine::layout::{self, FORMAT, FORMAT_FILE};
use crate::engine::store::StoreError;
use crate::files::FileError;

/// Transfers wait on the far side, not on the processor, so many run at once.
const TRANSFERS: usize = 16;

const FORMS: &str =
    "a remote is a folder, an uncompressed .tar bundle, s3://BUCKET/PREFIX or http(s)://…";

#[derive(Debug, thiserror::Error)]
pub enum RemoteError {
    /// The address cannot be used as it is written.
    #[error("{0}")]
    Address(String),
    #[error("{0}")]
    Failed(String),
    #[error(transparent)]
    File(#[from] FileError),
    #[error(transparent)]
    Store(#[from] StoreError),
}

type Result<T> = std::result::Result<T, RemoteError>;

/// Somewhere that holds named objects.
trait Objects: Sync {
    /// Copies up to `limit` bytes of an object, and says whether there is one.
    fn fetch(&self, name: &str, limit: u64, into: &mut dyn Write) -> Result<bool>;

    /// Makes an object appear whole, in place of any other of that name.
    fn put(&self, name: &str, bytes: &[u8]) -> Result<()>;

    /// Completes the puts, where they are not final one by one.
    fn commit(&self) -> Result<()> {
        Ok(())
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Read,
    Write,
}

pub struct Remote {
    objects: Box<dyn Objects>,
    /// Holds no secret: addresses with one are refused.
    pub address: String,
}

impl Remote {
    /// Makes contact. A remote that is to be written is created if need be.
    pub fn open(address: &str, access: Access) -> Result<Self> {
        let on_disk = |path: &str| -> Result<Box<dyn Objects>> {
            let path = Path::new(path);
            match path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("tar")) {
                true => Ok(Box::new(bundle::Bundle::open(path)?)),
                false => Ok(Box::new(folder::Folder(path.into()))),
            }
        };
        let objects: Box<dyn Objects> = match address.split_once("://") {
            None if address.is_empty() => {
                return Err(RemoteError::Address("the remote's address is empty".into()));
            }
            None if is_mistaken(address) => return Err(RemoteError::Address(FORMS.into())),
            None => on_disk(address)?,
            Some(("file", path)) => on_disk(path)?,
            Some(("s3", place)) => Box::new(network::Network::s3(place)?),
            Some(("http" | "https", _)) if access == Access::Read => {
                Box::new(network::Network::http(address)?)
            }
            Some(("http" | "https", _)) => {
                return Err(RemoteError::Address(
                    "an http(s) remote is read-only; push to a folder, and serve that".into(),
                ));
            }
            Some(_) => return Err(RemoteError::Address(FORMS.into())),
        };
        let remote = Self { objects, address: address.into() };
        remote.check_format(access)?;
        Ok(remote)
    }

    fn check_format(&self, access: Access) -> Result<()> {
        let (label, address) = (self.read(FORMAT_FILE, 100)?, &self.address);
        match (label.as_deref().map(layout::labelled_format), access) {
            (Some(Some(found)), _) if found > FORMAT => Err(RemoteError::Failed(format!(
                "{address} has format {found}, and this aras reads up to {FORMAT}; upgrade"
            ))),
            (None, Access::Read) => Err(RemoteError::Failed(format!(
                "{address} is not there, or nothing has been pushed to it"
            ))),
            (None | Some(None), Access::Write) => {
                self.objects.put(FORMAT_FILE, layout::format_label().as_bytes())
            }
            (Some(None), Access::Read) => {
                self.report_damage(FORMAT_FILE);
                Ok(())
            }
            (Some(Some(_)), _) => Ok(()),
        }
    }

    fn read(&self, name: &str, limit: u64) -> Result<Option<Vec<u8>>> {
        let mut bytes = Vec::new();
        Ok(self.objects.fetch(name, limit, &mut bytes)?.then_some(bytes))
    }

    fn report_damage(&self, name: &str) {
        tracing::warn!(
            "{name} in {} is corrupt, and is skipped; pushing again repairs it",
            self.address
        );
    }
}

/// Whether a path was surely meant as something else: `host:folder`, `s3:/bucket`, or a compressed archive.
fn is_mistaken(path: &str) -> bool {
    // A single letter before a colon is a drive.
    let has_host = path
        .split('/')
        .next()
        .and_then(|first| first.find(':'))
        .is_some_and(|position| position > 1);
    has_host
        || [".gz", ".tgz", ".zip", ".zst", ".xz", ".bz2"]
            .iter()
            .any(|suffix| path.ends_with(suffix))
}

/// Runs transfers on threads of their own.
fn in_parallel<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let threads = rayon::ThreadPoolBuilder::new().num_threads(TRANSFERS).build();
    threads
        .map_err(|error| RemoteError::Failed(format!("cannot start the threads: {error}")))?
        .install(work)
}

/// What a push or a pull did, in nodes.
#[derive(Default, serde::Serialize)]
pub struct Tally {
    pub transferred: usize,
    pub bytes: u64,
    /// The other side had these already.
    pub skipped: usize,
    /// Corrupt objects on the remote: skipped by a pull, repaired by a push.
    pub corrupt: usize,
    /// The source does not have these.
    pub missing: usize,
}
