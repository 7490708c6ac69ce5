//! Basin stability (Menck et al. 2013): which perturbed states return to the attractor.

use rayon::prelude::*;

use super::attractor::stays_near;
use crate::kernel::LANES;
use crate::science::black_box::BlackBox;
use crate::science::matrix::dot;
use crate::science::model::Model;
use crate::science::random::{Role, Seed};
use crate::science::series::Data;

pub struct BasinTest {
    pub samples: usize,
    /// Each unit is moved by up to this much.
    pub perturbation: f64,
    pub transient: usize,
    /// The steps after the transient that must stay near the attractor.
    pub steps: usize,
    /// How near, in scaled units.
    pub radius: f64,
}

pub struct Sample {
    /// What the readout makes of the perturbed state.
    pub start: Vec<f64>,
    pub returned: bool,
}

/// Perturbs random training states, closes the loop on each, and sees where it ends up.
pub fn basin(
    model: &Model<impl BlackBox>,
    data: &Data,
    test: &BasinTest,
    seed: Seed,
) -> Vec<Sample> {
    let (states, variables) = (model.training_states(&data.inputs), data.truth.columns());
    let perturbed_state = |sample: usize| -> Vec<f64> {
        let mut stream = seed.stream(Role::BasinStarts, sample);
        let state = states.row(stream.below(states.rows()));
        state.iter().map(|unit| unit + test.perturbation * stream.uniform()).collect()
    };
    let run_together = |samples: Vec<usize>| -> Vec<Sample> {
        let (mut runs, mut starts) = (model.closed_loop(), Vec::new());
        for sample in samples {
            let state = perturbed_state(sample);
            starts.push(
                model
                    .readout()
                    .iter_rows()
                    .take(variables)
                    .map(|weights| dot(weights, &state))
                    .collect(),
            );
            runs.push(&state, sample);
        }
        let paths = runs.record(test.transient, test.steps, variables, |_, _| {});
        let returned = paths.iter().map(|path| stays_near(path, &data.truth, test.radius));
        starts
            .into_iter()
            .zip(returned)
            .map(|(start, returned)| Sample { start, returned })
            .collect()
    };
    (0..test.samples).into_par_iter().chunks(LANES).flat_map_iter(run_together).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::science::testing::lorenz_model;

    #[test]
    fn a_good_model_returns_to_its_own_attractor_and_to_no_other() {
        let (model, data) = lorenz_model();
        let test =
            BasinTest { samples: 20, perturbation: 1e-6, transient: 200, steps: 300, radius: 0.25 };
        let returns = |data: &Data| {
            basin(model, data, &test, Seed::default()).iter().filter(|s| s.returned).count()
        };
        assert_eq!(returns(data), 20);
        assert_eq!(
            returns(&Data {
                truth: data.truth.clone().map(|x| x + 1.0),
                inputs: data.inputs.clone()
            }),
            0
        );
    }
}
