//! The kinds of node that lead to a trained model: the layer that joins the science to the engine.
//!
//! ```text
//! trajectory ──────────────────────────────────────┐
//! matrix ─┬─ reservoir ─ probing ─┬─ input_layer ──┴─ (validation) ─ training
//!         └─ modes ───────────────┘
//! ```
//!
//! Each function here returns a task whose recipe names all that its closure reads. Outputs are
//! stored in postcard's encoding, so a change to a stored type needs a new algorithm version.

pub mod input_layer;
pub mod reservoir;
pub mod target;
pub mod training;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::engine::graph::Fault;
use crate::engine::key::{Draw, Output, Recipe};
use crate::science::linalg::THREADED_FROM;
use crate::science::random::Seed;

pub fn encode(value: &impl Serialize) -> Result<Vec<u8>, Fault> {
    Ok(postcard::to_stdvec(value)?)
}

pub fn decode<T: DeserializeOwned>(output: &Output) -> Result<T, Fault> {
    postcard::from_bytes(&output.bytes)
        .map_err(|error| format!("a cached output does not decode: {error}").into())
}

fn seed(draw: Option<Draw>) -> Seed {
    let (experiment, realization) = draw.unwrap_or_default();
    Seed::new(experiment, realization)
}

/// Marks a node whose decompositions are threaded, since those round differently.
fn with_threading(recipe: Recipe, size: usize) -> Recipe {
    if size >= THREADED_FROM { recipe.with("decompositions", "threaded") } else { recipe }
}

/// Rough seconds for a dense decomposition of this order.
pub fn decomposition_cost(size: usize) -> f64 {
    let size = size as f64;
    2e-7 * size * size + 1e-9 * size.powi(3)
}
