//! Reservoir computing for chaotic systems, with input layers that keep the learned attractor stable.
//!
//! This is the science behind the `aras` command, as plain functions that need no spec and no
//! cache. The method is attractor reconstruction in attracting subspaces (Oishi, Yamashita, Suzuki
//! and Shirasaka): an input layer built on an invariant subspace of the reservoir lets training
//! move only a few eigenvalues.
//!
//! ```
//! use aras::{InputDesign, Matrix, Model, Reservoir, ReservoirSettings, Scaling, Seed, Training};
//!
//! let lorenz = "x' = 10*(y - x); y' = x*(28 - z) - y; z' = x*y - 8/3*z";
//! let raw = aras::simulate(lorenz, 0.015, 4000)?;
//! let series: Matrix = Scaling::fit(&raw)?.apply(&raw);
//!
//! let seed = Seed::new(0, 0);
//! let reservoir = Reservoir::new(ReservoirSettings::default(), seed)?;
//! let input_layer = InputDesign::new(3).analytic(&reservoir, seed)?;
//! let model = Model::train(reservoir, input_layer, &series, &Training::default())?;
//!
//! // Four Lyapunov times ahead, the forecast is still on the trajectory.
//! let forecast = model.forecast(&series.slice(0..3500), 300)?;
//! assert!((forecast[(299, 0)] - series[(3799, 0)]).abs() < 1e-2);
//!
//! let exponents = model.lyapunov_exponents(&series, 3, 200)?;
//! assert!((exponents[2] / 0.015 + 14.57).abs() < 0.5);
//! # Ok::<(), aras::Error>(())
//! ```
//!
//! A reservoir of your own needs only to be a [`BlackBox`]; `examples/black_box.rs` probes, trains
//! and runs one.

#[doc(hidden)]
pub mod cli;
mod cluster;
mod dynamics;
mod engine;
mod files;
mod kernel;
mod markup;
mod metrics;
mod nodes;
mod notation;
mod npz;
mod plan;
mod plot;
mod recording;
mod report;
mod results;
mod science;
mod sharing;
mod spec;
mod text;
mod upkeep;

pub use kernel::Batch;
pub use science::Error;
pub use science::black_box::BlackBox;
pub use science::construction::InputDesign;
pub use science::matrix::Matrix;
pub use science::model::{Model, Training};
pub use science::modes::Subspace;
pub use science::probe::{Linearisation, ProbeSettings, probe};
pub use science::random::Seed;
pub use science::reservoir::{Bias, Reservoir, ReservoirSettings, Topology};
pub use science::series::{Scaling, simulate};
