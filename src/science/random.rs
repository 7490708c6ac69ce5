//! Random streams, each named by a seed, a realization and a role.

use rand::{Rng, RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};

/// Names one realization of everything random in an experiment.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Seed {
    pub(crate) experiment: u64,
    pub(crate) realization: u64,
}

/// What a stream is for. Stored models are rebuilt from these numbers, so they never change.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Role {
    Weights = 1,
    Links = 2,
    Bias = 3,
    InputLayer = 4,
    ProbeSignal = 5,
    ObservationNoise = 6,
    DrivenNoise = 7,
    FreeNoise = 8,
    ProbeNoise = 9,
    BasinStarts = 10,
    Perturbation = 11,
    Directions = 12,
}

impl Seed {
    /// The given realization of the experiment with this seed.
    pub fn new(experiment: u64, realization: u64) -> Self {
        Self { experiment, realization }
    }

    /// The `index`-th of a role's independent streams.
    pub(crate) fn stream(self, role: Role, index: usize) -> Stream {
        let words = [self.experiment, self.realization, role as u64, index as u64];
        Stream(ChaCha8Rng::from_seed(bytemuck::cast(words.map(u64::to_le_bytes))))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Stream(ChaCha8Rng);

impl Stream {
    /// Uniform on [0, 1).
    pub fn fraction(&mut self) -> f64 {
        (self.0.next_u64() >> 11) as f64 / (1u64 << 53) as f64
    }

    /// Uniform on [−1, 1).
    pub fn uniform(&mut self) -> f64 {
        2.0 * self.fraction() - 1.0
    }

    pub fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }

    pub fn below(&mut self, count: usize) -> usize {
        (self.fraction() * count as f64) as usize
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        for last in (1..items.len()).rev() {
            items.swap(last, self.below(last + 1));
        }
    }
}
