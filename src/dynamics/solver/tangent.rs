//! Carries a frame of perturbations along a flow.

use super::frame::{generic_frame, orthonormalize};
use super::jacobian::Jacobian;
use super::lobatto::{Accuracy, Compensated, LAST, STAGES, Step, Verdict};
use crate::dynamics::model::Model;
use crate::dynamics::program::Inputs;

/// Meeting this keeps a step within a few time constants of the fastest contraction, which is what
/// resolves strongly negative exponents.
const ACCURACY: Accuracy = Accuracy { truncation: 1e-3, iteration: 1e-6, floor: 1.0 };

pub struct Tangent {
    jacobian: Jacobian<STAGES>,
    frame: Compensated,
    step: Step,
    /// The logarithm of each vector's stretch so far.
    pub growth: Vec<f64>,
}

impl Tangent {
    pub fn new(model: &Model) -> Self {
        let dimension = model.variables.len();
        Self {
            jacobian: Jacobian::new(model),
            frame: Compensated::new(generic_frame(dimension)),
            step: Step::new(dimension * dimension),
            growth: vec![0.0; dimension],
        }
    }

    /// Solves the variational equations over the step whose stages are `orbit`.
    pub fn attempt(&mut self, orbit: Inputs<STAGES>, h: f64) -> Verdict {
        self.jacobian.evaluate(orbit);
        self.step.solve(&self.frame, h, ACCURACY, |frame, slopes| {
            self.jacobian.apply(frame, slopes);
        })
    }

    pub fn commit(&mut self) {
        for (x, values) in self.frame.high.iter_mut().zip(&self.step.values) {
            *x = values[LAST];
        }
        orthonormalize(&mut self.frame.high, &mut self.growth);
    }
}
