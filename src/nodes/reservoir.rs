//! `matrix`, a realization's random matrix, and `reservoir`, that matrix scaled and biased.
//!
//! Neither stores the matrix: it is large, and quickly drawn again.

use serde::{Deserialize, Serialize};

use super::{decode, decomposition_cost, encode, seed, with_threading};
use crate::engine::graph::Task;
use crate::engine::key::Recipe;
use crate::science::matrix::Matrix;
use crate::science::random::Seed;
use crate::science::reservoir::{
    Bias, Blueprint, ReservoirSettings, Topology, random_matrix, spectral_radius,
};
use crate::spec::settings::{ReservoirEntry, TopologyName};
use crate::spec::values::Either;

#[derive(Serialize, Deserialize)]
pub(super) struct RandomMatrix {
    size: usize,
    topology: Topology,
    seed: Seed,
    spectral_radius: f64,
}

impl RandomMatrix {
    pub fn draw(&self) -> Matrix {
        random_matrix(self.size, self.topology, self.seed)
    }
}

fn topology(entry: &ReservoirEntry) -> Topology {
    match entry.topology {
        TopologyName::ErdosRenyi => Topology::ErdosRenyi(entry.density.0),
        TopologyName::Dense => Topology::Dense,
        TopologyName::Symmetric => Topology::Symmetric,
    }
}

/// Rough seconds to advance one state by one step, in a full batch.
pub fn step_cost(entry: &ReservoirEntry) -> f64 {
    let size = entry.size.0 as f64;
    let filled = if let Topology::ErdosRenyi(density) = topology(entry) {
        (1.5 * density).min(1.0)
    } else {
        1.0
    };
    4e-11 * filled * size * size + size * if entry.noise.0 > 0.0 { 6e-9 } else { 1.2e-9 }
}

/// Adds the fields that decide the random matrix.
pub(super) fn with_shape(recipe: Recipe, entry: &ReservoirEntry) -> Recipe {
    let density = (entry.topology == TopologyName::ErdosRenyi).then_some(entry.density);
    recipe
        .with("reservoir.size", entry.size)
        .with("reservoir.topology", entry.topology)
        .with("reservoir.density", density)
}

pub fn matrix(entry: &ReservoirEntry) -> Task {
    let (size, topology) = (entry.size.0, topology(entry));
    Task::new(
        with_threading(with_shape(Recipe::new("matrix", 1), entry), size),
        decomposition_cost(size),
        move |draw, _| {
            let seed = seed(draw);
            let spectral_radius = spectral_radius(&random_matrix(size, topology, seed))?;
            encode(&RandomMatrix { size, topology, seed, spectral_radius })
        },
    )
}

/// Reads `matrix`.
pub fn reservoir(entry: &ReservoirEntry) -> Task {
    let recipe = with_shape(Recipe::new("reservoir", 1), entry)
        .with("reservoir.spectral_radius", entry.spectral_radius)
        .with("reservoir.bias", entry.bias)
        .with("reservoir.leak", entry.leak)
        .with("reservoir.noise", entry.noise);
    let settings = ReservoirSettings {
        size: entry.size.0,
        topology: topology(entry),
        spectral_radius: entry.spectral_radius.0,
        bias: match entry.bias {
            Either::Short(constant) => Bias::Constant(constant.0),
            Either::Long(random) => Bias::Uniform(random.uniform.0),
        },
        leak: entry.leak.0,
        noise: entry.noise.0,
    };
    Task::new(recipe, 1e-4, move |_, inputs| {
        let matrix: RandomMatrix = decode(&inputs[0])?;
        encode(&Blueprint { settings, seed: matrix.seed, unscaled_radius: matrix.spectral_radius })
    })
}
