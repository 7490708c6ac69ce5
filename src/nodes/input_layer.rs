//! `modes` and `probing`, which find invariant subspaces, and `input_layer`, which builds W_in.

use serde::{Deserialize, Serialize};

use super::reservoir::{RandomMatrix, step_cost, with_shape};
use super::{decode, decomposition_cost, encode, seed, with_threading};
use crate::engine::graph::Task;
use crate::engine::key::Recipe;
use crate::science::construction::InputDesign;
use crate::science::matrix::Matrix;
use crate::science::modes::{Modes, Subspace};
use crate::science::probe::{ProbeSettings, probe};
use crate::science::reservoir::Blueprint;
use crate::spec::settings::{ConstructionEntry, Method, ReservoirEntry, SubspaceRule};
use crate::spec::values::Either;

/// All N eigenvectors of every reservoir would fill a cache, so only those of the leading
/// subspaces up to this dimension are stored, unless a design needs more.
const USUALLY_KEPT: usize = 8;

#[derive(Serialize, Deserialize)]
pub struct InputLayer {
    pub weights: Matrix,
    /// D′; for a random layer, D.
    pub dimension: usize,
}

/// A construction for a given reservoir and number of inputs.
#[derive(Clone, Copy)]
pub struct Layer<'a> {
    pub reservoir: &'a ReservoirEntry,
    pub construction: &'a ConstructionEntry,
    pub inputs: usize,
    pub dimension: usize,
}

impl Layer<'_> {
    fn design(self) -> InputDesign {
        let subspace = match self.construction.eigenvalues {
            Either::Short(SubspaceRule::Leading) => Subspace::Leading,
            Either::Short(SubspaceRule::LargestReal) => Subspace::LargestReal,
            Either::Long(ranked) => {
                Subspace::Ranked { pairs: ranked.pairs.0, quantile: ranked.quantile.0 }
            }
        };
        InputDesign {
            inputs: self.inputs,
            dimension: self.dimension,
            subspace,
            scale: self.construction.input_scale.0,
        }
    }

    pub fn probe_settings(self) -> ProbeSettings {
        let ConstructionEntry { amplitude, lags, sequences, steps, .. } = *self.construction;
        ProbeSettings {
            amplitude: amplitude.0,
            lags: lags.0,
            sequences: sequences.0,
            steps: steps.0,
        }
    }

    /// The dimension up to which leading modes are stored, and the recipe that says so.
    fn kept(self, recipe: Recipe) -> (usize, Recipe) {
        let few = self.dimension <= USUALLY_KEPT
            && matches!(self.construction.eigenvalues, Either::Short(_));
        let kept = if few { USUALLY_KEPT } else { usize::MAX };
        (kept, recipe.with("eigenvectors kept", if few { "leading" } else { "all" }))
    }

    /// Reads `matrix`. Scaling a matrix leaves its eigenvectors alone, so all radii share this.
    pub fn modes(self) -> Task {
        let size = self.reservoir.size.0;
        let (kept, recipe) = self.kept(with_shape(Recipe::new("modes", 1), self.reservoir));
        Task::new(with_threading(recipe, size), 2.0 * decomposition_cost(size), move |_, inputs| {
            encode(&Modes::of(&decode::<RandomMatrix>(&inputs[0])?.draw())?.leading(kept))
        })
    }

    /// Reads `reservoir`, and gives the modes of Ĵ* as seen through G⁻¹.
    pub fn probing(self) -> Task {
        let (settings, channels, size) =
            (self.probe_settings(), self.inputs, self.reservoir.size.0);
        let (kept, recipe) = self.kept(
            Recipe::new("probing", 1)
                .with("construction", settings)
                .with("input variables", channels),
        );
        let steps = 2 * size.div_ceil(channels) * settings.sequences * settings.steps;
        let cost = steps as f64 * step_cost(self.reservoir) + 3.0 * decomposition_cost(size);
        Task::new(with_threading(recipe, size), cost, move |draw, inputs| {
            let reservoir = decode::<Blueprint>(&inputs[0])?.build();
            encode(&probe(&reservoir, channels, &settings, seed(draw))?.input_modes(kept)?)
        })
    }

    /// Reads `modes` or `probing`, or nothing for a random layer.
    pub fn input_layer(self) -> Task {
        let (design, size, method) =
            (self.design(), self.reservoir.size.0, self.construction.method);
        let recipe = Recipe::new("input_layer", 1)
            .with("construction.method", method)
            .with("construction.input_scale", design.scale)
            .with("input variables", design.inputs);
        let recipe = match method {
            Method::Random => recipe.with("reservoir.size", size),
            _ => recipe
                .with("construction.dimension", design.dimension)
                .with("construction.eigenvalues", self.construction.eigenvalues),
        };
        Task::new(recipe, 2e-4, move |draw, inputs| {
            let weights = match inputs.first() {
                None => design.random(size, seed(draw))?,
                Some(modes) => design.on_modes(&decode(modes)?, seed(draw))?,
            };
            encode(&InputLayer { weights, dimension: design.dimension })
        })
    }
}
