//! One step of Lobatto IIIA collocation with eight stages, which has order 14.
//!
//! The solution over a step is the polynomial whose slope meets the equations at the stages. Both
//! ends are stages, so no sharp feature hides between two steps. See Hairer and Wanner, *Solving
//! Ordinary Differential Equations II*, section IV.5.

use std::array::from_fn;
use std::sync::LazyLock;

use crate::dynamics::program::zip;

pub const STAGES: usize = 8;
pub const LAST: usize = STAGES - 1;

/// A quantity at each stage of a step.
pub type Stages = [f64; STAGES];

/// Where the stages lie in a step of length one.
pub const NODES: Stages = [
    0.0,
    0.064_129_925_745_196_69,
    0.204_149_909_283_428_85,
    0.395_350_391_048_760_6,
    0.604_649_608_951_239_4,
    0.795_850_090_716_571_1,
    0.935_870_074_254_803_3,
    1.0,
];

const MAX_ITERATIONS: usize = 36;
/// Past this many iterations, a longer step costs more than it gains.
const EASY_ITERATIONS: usize = 24;

struct Tableau {
    /// `legendre[k][j]`: the share of stage j in the coefficient of the k-th Legendre polynomial.
    legendre: [Stages; STAGES],
    /// `integral[j][i]`: the share of stage j in the integral up to stage i.
    integral: [Stages; STAGES],
}

static TABLEAU: LazyLock<Tableau> = LazyLock::new(|| {
    let at_nodes = NODES.map(legendre_polynomials);
    let weights = at_nodes.map(|p| 1.0 / ((STAGES * LAST) as f64 * p[LAST] * p[LAST]));
    let legendre: [Stages; STAGES] = from_fn(|k| {
        // The quadrature is inexact for the square of the last polynomial.
        let inverse_norm = if k == LAST { LAST } else { 2 * k + 1 } as f64;
        from_fn(|j| inverse_norm * weights[j] * at_nodes[j][k])
    });
    let integral = from_fn(|j| {
        let shares = legendre.map(|row| row[j]);
        NODES.map(|node| dot(&shares, &legendre_integrals(node)))
    });
    Tableau { legendre, integral }
});

/// The Legendre polynomials of the interval [0, 1], at `s`.
fn legendre_polynomials(s: f64) -> [f64; STAGES + 1] {
    let x = 2.0 * s - 1.0;
    let mut p = [1.0; STAGES + 1];
    p[1] = x;
    for k in 1..STAGES {
        p[k + 1] = ((2 * k + 1) as f64 * x * p[k] - k as f64 * p[k - 1]) / (k + 1) as f64;
    }
    p
}

/// Their integrals from 0 to `s`.
fn legendre_integrals(s: f64) -> Stages {
    let p = legendre_polynomials(s);
    from_fn(|k| match k {
        0 => s,
        _ => (p[k + 1] - p[k - 1]) / (4 * k + 2) as f64,
    })
}

fn dot(a: &Stages, b: &Stages) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The largest magnitude. It passes over NaN.
#[inline(always)]
fn peak(values: &Stages) -> f64 {
    let larger = |a: f64, b: f64| if b > a { b } else { a };
    let half: [f64; 4] = from_fn(|i| larger(values[i].abs(), values[i + 4].abs()));
    larger(larger(half[0], half[2]), larger(half[1], half[3]))
}

/// How closely to solve a step. All three are relative to each component's size.
#[derive(Clone, Copy)]
pub struct Accuracy {
    /// Bounds the last Legendre term of the slope, times the step. That is the error of a method
    /// of order 7; the error at the end of a smooth step is nearer to its square.
    pub truncation: f64,
    /// Bounds the last change of the iteration.
    pub iteration: f64,
    /// No component counts as smaller than this share of the largest.
    pub floor: f64,
}

/// The verdict on a step, with the factor by which to change its length.
#[derive(Clone, Copy)]
pub struct Verdict {
    pub accepted: bool,
    pub factor: f64,
}

/// A state that carries the low-order bits which rounding would lose at each step.
#[derive(Clone)]
pub struct Compensated {
    pub high: Vec<f64>,
    pub low: Vec<f64>,
}

impl Compensated {
    pub fn new(high: Vec<f64>) -> Self {
        let low = vec![0.0; high.len()];
        Self { high, low }
    }

    /// Adds to a component, by Knuth's exact sum.
    pub fn add(&mut self, index: usize, increment: f64) {
        let (a, b) = (self.high[index], increment + self.low[index]);
        let sum = a + b;
        let b_rounded = sum - a;
        self.low[index] = (a - (sum - b_rounded)) + (b - b_rounded);
        self.high[index] = sum;
    }
}

/// The last step that was tried, by component.
pub struct Step {
    pub values: Vec<Stages>,
    pub slopes: Vec<Stages>,
    pub increments: Vec<Stages>,
    inverse_scales: Vec<f64>,
}

impl Step {
    pub fn new(components: usize) -> Self {
        let zeros = vec![[0.0; STAGES]; components];
        Self { values: zeros.clone(), slopes: zeros.clone(), increments: zeros, inverse_scales: vec![0.0; components] }
    }

    /// Solves a step of length `h` by fixed-point iteration. `field` turns values into slopes.
    pub fn solve(
        &mut self,
        start: &Compensated,
        h: f64,
        accuracy: Accuracy,
        mut field: impl FnMut(&[Stages], &mut [Stages]),
    ) -> Verdict {
        for (values, &high) in self.values.iter_mut().zip(&start.high) {
            *values = [high; STAGES];
        }
        let (mut least_change, mut stalls) = (f64::INFINITY, 0);
        for iteration in 0..MAX_ITERATIONS {
            field(&self.values, &mut self.slopes);
            let Some(change) = self.integrate(start, h) else {
                break;
            };
            if iteration == 0 {
                self.set_scales(start, accuracy.floor);
                continue;
            }
            stalls = if change < least_change { 0 } else { stalls + 1 };
            least_change = least_change.min(change);
            // Rounding in the slopes can keep the iteration from settling any further.
            let at_noise = stalls >= 2 && change <= accuracy.truncation;
            if change <= accuracy.iteration || at_noise {
                return self.judge(h, accuracy, iteration);
            }
        }
        Verdict { accepted: false, factor: 0.5 }
    }

    /// Updates the values from the slopes. Returns the largest relative change, if all is finite.
    fn integrate(&mut self, start: &Compensated, h: f64) -> Option<f64> {
        let integral = &TABLEAU.integral;
        let mut change: f64 = 0.0;
        for (i, slopes) in self.slopes.iter().enumerate() {
            // Integrating differences confines the tableau's rounding to a small term.
            let mut bend = [0.0; STAGES];
            for (shares, slope) in integral.iter().zip(slopes).skip(1) {
                let difference = slope - slopes[0];
                bend = zip(&bend, shares, |sum, share| sum + share * difference);
            }
            let increments = zip(&NODES, &bend, |node, bend| h * (node * slopes[0] + bend));
            if !increments[LAST].is_finite() {
                return None;
            }
            let moved = peak(&zip(&increments, &self.increments[i], |new, old| new - old));
            change = change.max(moved * self.inverse_scales[i]);
            let (high, low) = (start.high[i], start.low[i]);
            self.values[i] = from_fn(|stage| high + (low + increments[stage]));
            self.increments[i] = increments;
        }
        Some(change)
    }

    fn set_scales(&mut self, start: &Compensated, floor: f64) {
        // Keeps a solution that decays to zero from being resolved into the subnormals.
        const NEGLIGIBLE: f64 = 1e-200;
        let size = |i: usize| start.high[i].abs() + peak(&self.increments[i]);
        let largest = (0..start.high.len()).map(size).fold(NEGLIGIBLE, f64::max);
        for (i, inverse) in self.inverse_scales.iter_mut().enumerate() {
            *inverse = 1.0 / size(i).max(floor * largest);
        }
    }

    fn judge(&self, h: f64, accuracy: Accuracy, iterations: usize) -> Verdict {
        let last_term = &TABLEAU.legendre[LAST];
        let errors = self.slopes.iter().zip(&self.inverse_scales);
        let error = errors.map(|(slopes, inverse)| (h * dot(last_term, slopes)).abs() * inverse).fold(0.0, f64::max);
        let excess = error / accuracy.truncation;
        let growth = match iterations {
            0..=12 => 4.0,
            13..=EASY_ITERATIONS => 1.25,
            _ => 0.9,
        };
        // Square roots round the same way on every platform, unlike `powf`.
        let factor = 0.85 / excess.sqrt().sqrt().sqrt();
        Verdict { accepted: excess <= 1.0, factor: factor.clamp(0.2, growth) }
    }
}
