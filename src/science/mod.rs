//! Reservoirs, input layers, training and metrics, as plain functions on plain data.
//!
//! Nothing here knows of specs, keys or files.

pub mod black_box;
pub mod closed_loop;
pub mod construction;
pub mod drive;
pub mod linalg;
pub mod matrix;
pub mod metrics;
pub mod model;
pub mod modes;
pub mod probe;
mod qr;
pub mod random;
pub mod readout;
pub mod reservoir;
pub mod rollout;
pub mod selection;
pub mod series;
pub mod statistics;
#[cfg(test)]
pub mod testing;

/// Why a numerical step could not be carried out.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The arguments do not fit each other, or one is out of range.
    #[error("{0}")]
    Invalid(String),
    /// The reservoir has no invariant subspace of the kind asked for.
    #[error("{0}")]
    NoSubspace(String),
    /// The reservoir keeps moving without input, so there is no point to linearise it at.
    #[error("the reservoir does not settle without input; lower its spectral radius")]
    NoEquilibrium,
    /// A decomposition met numbers that are not finite, or did not converge.
    #[error("the {0} failed: its matrix is not finite, or it did not converge")]
    Decomposition(&'static str),
}

pub type Result<T> = std::result::Result<T, Error>;

/// Refuses with `complaint` unless `condition` holds.
fn require(condition: bool, complaint: impl FnOnce() -> String) -> Result<()> {
    if condition { Ok(()) } else { Err(Error::Invalid(complaint())) }
}
