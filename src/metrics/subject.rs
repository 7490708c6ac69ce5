//! What a metric is told: of a trial before it runs, and of its trained model after.

use super::forecast::Companions;
use crate::engine::graph::Fault;
use crate::engine::key::Output;
use crate::nodes::decode;
use crate::nodes::target::{SPECTRUM_SAMPLES, Trajectory};
use crate::nodes::training::Trained;
use crate::science::model::{Model, Span};
use crate::science::random::Seed;
use crate::science::series::{Data, Scaling, Sensor};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TimeUnit {
    /// Lyapunov times, for this λ₁.
    Exponent(f64),
    /// Lyapunov times, for the λ₁ that the `exponents` node finds.
    Computed,
    /// The data's own.
    Native,
}

/// How a target's samples relate to time.
#[derive(Clone, Debug)]
pub struct Clock {
    pub dt: f64,
    pub unit: TimeUnit,
    /// The true exponents, if the spec gives them.
    pub spectrum: Option<Vec<f64>>,
}

/// A trial, as far as it is known when planning.
pub struct Context<'a> {
    pub clock: &'a Clock,
    pub samples: usize,
    pub variables: usize,
    /// The number of state variables; unknown for a recording.
    pub order: Option<usize>,
    pub span: Span,
    /// The smallest N among the candidates.
    pub size: usize,
    /// The largest D′ among them.
    pub dimension: usize,
}

impl Context<'_> {
    /// A recording is as long as it is, so defaults shrink to fit it.
    pub fn is_recording(&self) -> bool {
        self.order.is_none()
    }
}

/// A trained model with its data.
pub struct Subject {
    pub model: Model,
    pub data: Data,
    pub scaling: Scaling,
    pub sensor: Sensor,
    pub seed: Seed,
    /// D′.
    pub dimension: usize,
    pub dt: f64,
    /// The target's true exponents, where they are known and were asked for.
    pub spectrum: Option<Vec<f64>>,
    unit: TimeUnit,
    computed_exponent: Option<f64>,
    pub(super) companions: Companions,
}

impl Subject {
    /// From the outputs of `trajectory`, `training` and, if needed, `exponents`.
    pub fn new(outputs: &[Output], clock: &Clock) -> Result<Self, Fault> {
        let (Trajectory { scaling, series }, trained): (_, Trained) =
            (decode(&outputs[0])?, decode(&outputs[1])?);
        let computed: Option<Vec<f64>> = outputs.get(2).map(decode).transpose()?;
        let seed = trained.blueprint.seed;
        Ok(Self {
            data: trained.sensor.observe(series, seed),
            scaling,
            sensor: trained.sensor,
            seed,
            dimension: trained.input_layer.dimension,
            model: trained.model(),
            dt: clock.dt,
            unit: clock.unit,
            computed_exponent: computed.as_ref().and_then(|spectrum| spectrum.first().copied()),
            spectrum: clock.spectrum.clone().or(computed),
            companions: Companions::default(),
        })
    }

    /// The duration of one step, in the unit that horizons are reported in.
    pub fn step_time(&self) -> Result<f64, Fault> {
        match (self.unit, self.computed_exponent.unwrap_or(f64::NAN)) {
            (TimeUnit::Native, _) => Ok(self.dt),
            (TimeUnit::Exponent(exponent), _) => Ok(self.dt * exponent),
            // A periodic orbit's estimate is not exactly zero, but it never adds up to much growth.
            (TimeUnit::Computed, exponent)
                if exponent * self.dt * SPECTRUM_SAMPLES as f64 > 10.0 =>
            {
                Ok(self.dt * exponent)
            }
            (TimeUnit::Computed, exponent) => Err(format!(
                "the target is not chaotic (λ₁ = {exponent:.1e}), so it has no Lyapunov time; \
                 set its `lyapunov_exponent: 1` to count in its own time"
            )
            .into()),
        }
    }
}
