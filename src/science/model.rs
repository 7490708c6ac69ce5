//! A trained reservoir.

use super::black_box::BlackBox;
use super::closed_loop::ClosedLoop;
use super::drive::driven_states;
use super::matrix::Matrix;
use super::readout::{Filter, Regression};
use super::reservoir::Reservoir;
use super::{Result, require};
use crate::kernel::Packed;

/// How the readout is trained. The default is the paper's Lorenz setting.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Training {
    /// Samples that only wash out the initial state.
    pub warmup: usize,
    /// Samples fitted after those. The state that has seen u(t) learns to give u(t + 1).
    pub steps: usize,
    /// The ridge parameter β.
    pub ridge: f64,
    /// Singular values of the states below this share of the largest are dropped.
    /// Defaults to ε·max(steps, N).
    pub cutoff: Option<f64>,
}

impl Default for Training {
    fn default() -> Self {
        Self { warmup: 1000, steps: 2000, ridge: 0.0, cutoff: None }
    }
}

/// The samples that a model learns from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Span {
    pub warmup: usize,
    pub steps: usize,
}

impl Span {
    /// The last sample that training sees, as a target.
    pub fn end(self) -> usize {
        self.warmup.saturating_add(self.steps)
    }

    /// The driven states that are fitted, a row each.
    pub fn states(self, reservoir: &dyn BlackBox, input_layer: &Packed, series: &Matrix) -> Matrix {
        let times: Vec<usize> = (self.warmup..self.end()).collect();
        driven_states(reservoir, input_layer, series, 0..self.end(), &times)
    }

    /// What those states should predict.
    pub fn targets(self, series: &Matrix) -> Matrix {
        series.slice(self.warmup + 1..self.end() + 1)
    }
}

/// A reservoir with its input layer and a trained readout.
#[derive(Clone, Debug)]
pub struct Model<R = Reservoir> {
    reservoir: R,
    input_layer: Matrix,
    readout: Matrix,
    pub(crate) span: Span,
    pub(crate) packed_input: Packed,
    pub(crate) packed_readout: Packed,
}

impl<R: BlackBox> Model<R> {
    /// Drives the reservoir with the start of a scaled series, and fits the readout.
    pub fn train(
        reservoir: R,
        input_layer: Matrix,
        series: &Matrix,
        training: &Training,
    ) -> Result<Self> {
        let Training { warmup, steps, ridge, cutoff } = *training;
        let (span, shape) = (Span { warmup, steps }, (reservoir.size(), series.columns()));
        require((input_layer.rows(), input_layer.columns()) == shape && shape.0 > 0, || {
            format!(
                "the input layer must be {} × {}: a row for each unit, a column for each variable",
                shape.0, shape.1
            )
        })?;
        require(steps > 0 && series.rows() > span.end(), || {
            format!(
                "a warm-up of {warmup} and {steps} training steps do not fit in {} samples",
                series.rows()
            )
        })?;
        require(ridge >= 0.0, || "the ridge parameter must not be negative".into())?;
        let states = span.states(&reservoir, &input_layer.packed(), series);
        let readout =
            Regression::new(&states, &span.targets(series))?.solve(Filter { ridge, cutoff })?;
        Ok(Self::from_parts(reservoir, input_layer, readout, span))
    }

    pub(crate) fn from_parts(
        reservoir: R,
        input_layer: Matrix,
        readout: Matrix,
        span: Span,
    ) -> Self {
        let (packed_input, packed_readout) = (input_layer.packed(), readout.packed());
        Self { reservoir, input_layer, readout, span, packed_input, packed_readout }
    }

    /// The reservoir.
    pub fn reservoir(&self) -> &R {
        &self.reservoir
    }

    /// W_in, N × D.
    pub fn input_layer(&self) -> &Matrix {
        &self.input_layer
    }

    /// W_out, D × N.
    pub fn readout(&self) -> &Matrix {
        &self.readout
    }

    /// Synchronises with the end of `history`, then predicts the next `steps` samples.
    pub fn forecast(&self, history: &Matrix, steps: usize) -> Result<Matrix> {
        require(history.rows() > 0 && history.columns() == self.readout.rows(), || {
            format!(
                "the history must have at least one sample, of {} variables",
                self.readout.rows()
            )
        })?;
        Ok(self.free_run(self.states_at(history, &[history.rows() - 1]).row(0), 0, steps))
    }

    /// The states that the readout was fitted to, a row each.
    pub(crate) fn training_states(&self, series: &Matrix) -> Matrix {
        self.span.states(&self.reservoir, &self.packed_input, series)
    }

    /// The states that have just seen the samples at some ascending times, after a warm-up.
    pub(crate) fn states_at(&self, series: &Matrix, times: &[usize]) -> Matrix {
        let samples = times[0].saturating_sub(self.span.warmup)..times[times.len() - 1] + 1;
        driven_states(&self.reservoir, &self.packed_input, series, samples, times)
    }

    /// The predictions of one closed-loop run.
    pub(crate) fn free_run(&self, state: &[f64], run: usize, steps: usize) -> Matrix {
        self.closed_loop(self.readout.rows()).record([(run, state)], 0, steps).swap_remove(0)
    }

    /// The closed loop, of whose predictions the first `variables` are wanted.
    pub(crate) fn closed_loop(&self, variables: usize) -> ClosedLoop<'_> {
        let (input_layer, readout) = (&self.packed_input, &self.packed_readout);
        ClosedLoop { reservoir: &self.reservoir, input_layer, readout, variables }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::science::construction::InputDesign;
    use crate::science::random::Seed;
    use crate::science::testing::{MixingBox, circle, relative_error};

    #[test]
    fn a_black_box_continues_a_series_from_the_very_next_sample() {
        let series = circle(700);
        let input_layer = InputDesign::new(2).random(20, Seed::default()).unwrap();
        let training = Training { warmup: 100, steps: 400, ..Training::default() };
        let model = Model::train(MixingBox::new(20), input_layer, &series, &training).unwrap();
        let forecast = model.forecast(&series.slice(0..600), 5).unwrap();
        assert!(relative_error(&forecast, &series.slice(600..605)) < 1e-3);
    }

    #[test]
    fn shapes_that_do_not_fit_are_errors() {
        let train = |layer, samples| {
            Model::train(MixingBox::new(5), layer, &circle(samples), &Training::default())
        };
        assert!(train(Matrix::zeros(5, 3), 4000).is_err());
        assert!(train(Matrix::zeros(5, 2), 3000).is_err());
    }
}
