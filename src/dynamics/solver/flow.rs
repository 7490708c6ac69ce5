//! Integrates differential equations, with steps that adapt and land on the times asked for.

use super::bound::Bound;
use super::lobatto::{Accuracy, Compensated, LAST, NODES, Stages, Step, Verdict};
use super::tangent::Tangent;
use crate::dynamics::SolveError;
use crate::dynamics::model::Model;
use crate::dynamics::program::{Inputs, Program};

/// For data: a reservoir learns any error above round-off.
pub const EXACT: Accuracy = Accuracy { truncation: 1e-11, iteration: f64::EPSILON / 4.0, floor: 1e-6 };

/// For averages over the attractor.
pub const STATISTICAL: Accuracy = Accuracy { truncation: 1e-5, iteration: 1e-9, floor: 1e-6 };

/// The work budget is this many steps, and [`STEPS_PER_SAMPLE`] more for each sample reached. It
/// is earned as the solver goes, so that a hopeless system fails early.
const INITIAL_STEPS: f64 = 200_000.0;
const STEPS_PER_SAMPLE: f64 = 500.0;

pub struct Flow<'a> {
    model: &'a Model,
    field: Program<8>,
    accuracy: Accuracy,
    bound: Bound<'a>,
    dt: f64,
    time: f64,
    state: Compensated,
    step: Step,
    next_length: f64,
    attempts: u64,
    /// Perturbations that are carried along, and whose accuracy also limits the step.
    pub tangent: Option<Tangent>,
}

impl<'a> Flow<'a> {
    pub fn new(model: &'a Model, dt: f64, accuracy: Accuracy) -> Self {
        Self {
            model,
            field: Program::new(&model.graph, &model.equations),
            accuracy,
            bound: Bound::new(model),
            dt,
            time: 0.0,
            state: Compensated::new(model.initial.clone()),
            step: Step::new(model.variables.len()),
            next_length: dt,
            attempts: 0,
            tangent: None,
        }
    }

    pub fn state(&self) -> &[f64] {
        &self.state.high
    }

    /// Advances by `samples` intervals, to the time of sample number `target`.
    pub fn advance(&mut self, samples: usize, target: usize) -> Result<(), SolveError> {
        let end = target as f64 * self.dt;
        let mut remaining = samples as f64 * self.dt;
        while remaining > 0.0 {
            // Equal steps leave no sliver at the end, and this rounding makes their sum exact.
            let pieces = (remaining / self.next_length).ceil().max(1.0);
            let h = remaining - (remaining - remaining / pieces);
            self.check_progress(h)?;
            let verdict = self.attempt(h);
            self.next_length = h * verdict.factor;
            if verdict.accepted {
                remaining -= h;
                self.commit(end - remaining)?;
            }
        }
        Ok(())
    }

    fn attempt(&mut self, h: f64) -> Verdict {
        let time: Stages = NODES.map(|node| self.time + node * h);
        let inputs = Inputs { time, state: &[], delayed: &[] };
        let field = |state: &[Stages], slopes: &mut [Stages]| {
            self.field.evaluate(Inputs { state, ..inputs }, slopes);
        };
        let mut verdict = self.step.solve(&self.state, h, self.accuracy, field);
        if verdict.accepted
            && let Some(tangent) = &mut self.tangent
        {
            let state = &self.step.values;
            let second = tangent.attempt(Inputs { state, ..inputs }, h);
            verdict.accepted = second.accepted;
            verdict.factor = verdict.factor.min(second.factor);
        }
        verdict
    }

    fn commit(&mut self, time: f64) -> Result<(), SolveError> {
        for (index, increments) in self.step.increments.iter().enumerate() {
            self.state.add(index, increments[LAST]);
        }
        self.time = time;
        if let Some(tangent) = &mut self.tangent {
            tangent.commit();
        }
        self.bound.check(&self.state.high, time)
    }

    fn check_progress(&mut self, h: f64) -> Result<(), SolveError> {
        self.attempts += 1;
        let (time, steps) = (self.time, self.attempts);
        let error = if h <= 0.0 {
            let mut slopes = self.step.slopes.iter();
            match slopes.position(|slopes| slopes.iter().any(|slope| !slope.is_finite())) {
                Some(index) => {
                    let name = self.model.variables[index].clone();
                    SolveError::Undefined { name, time }
                }
                None => SolveError::StepUnderflow { time },
            }
        } else if steps as f64 > INITIAL_STEPS + STEPS_PER_SAMPLE * time / self.dt {
            SolveError::WorkBudget { time, steps }
        } else {
            return Ok(());
        };
        Err(self.bound.explain(self.state(), time).unwrap_or(error))
    }
}
