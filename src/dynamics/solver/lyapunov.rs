//! Lyapunov exponents, by the method of Benettin, Galgani, Giorgilli and Strelcyn (1980).
//!
//! A frame of perturbations follows the linearised equations and is orthonormalised as it goes.
//! The exponents are the mean logarithmic rates at which its vectors stretch. A further tenth of
//! the span comes first and is discarded, while the state and the frame settle.

use super::flow::Flow;
use super::frame::{generic_frame, orthonormalize};
use super::jacobian::Jacobian;
use super::map::Map;
use super::step::Accuracy;
use super::tangent::Tangent;
use crate::dynamics::SolveError;
use crate::dynamics::graph::{Node, Unary};
use crate::dynamics::model::Model;
use crate::dynamics::program::{Inputs, Program};

/// For the state and for the frame. The second keeps a step within a few time constants of the
/// fastest contraction, which is what resolves strongly negative exponents.
const USUAL: [Accuracy; 2] = [
    Accuracy { truncation: 1e-5, iteration: 1e-9, floor: 1e-6 },
    Accuracy { truncation: 1e-3, iteration: 1e-6, floor: 1.0 },
];

/// No attractor draws a conservative flow back to its energy, and small errors split its pair of
/// zero exponents widely.
const CONSERVATIVE: [Accuracy; 2] = [
    Accuracy { truncation: 1e-9, iteration: 1e-14, floor: 1e-6 },
    Accuracy { truncation: 1e-8, iteration: 1e-13, floor: 1.0 },
];

/// Steps land on a sample only this often, so that they can be longer than `dt`.
const STRIDE: usize = 1000;

/// A flow that is large and stiff at once could take minutes, so its average ends early when it
/// has used this much work for each sample asked for. The count is the same on every machine.
const WORK_PER_SAMPLE: usize = 3000;
/// A request for fewer samples may use as much work as this many: some seconds.
const MIN_ALLOWANCE: usize = 200_000;

pub fn lyapunov_spectrum(model: &Model, dt: f64, samples: usize) -> Result<Vec<f64>, SolveError> {
    let measure = if model.is_map { map_growth } else { flow_growth };
    let (growth, measured) = measure(model, dt, samples)?;
    let mut exponents: Vec<f64> = growth.iter().map(|g| g / (measured as f64 * dt)).collect();
    if !exponents.iter().all(|exponent| exponent.is_finite()) {
        return Err(SolveError::NoSpectrum { reason: "a perturbation overflows" });
    }
    exponents.sort_by(|a, b| b.total_cmp(a));
    Ok(exponents)
}

/// The logarithm of each vector's stretch, and the number of samples that it took.
type Growth = (Vec<f64>, usize);

fn flow_growth(model: &Model, dt: f64, samples: usize) -> Result<Growth, SolveError> {
    check_jumps(model)?;
    if model.lags(&model.equations).any(|lag| lag > samples as f64 * dt) {
        return Err(SolveError::Sampling { dt, samples, reason: "they span less than the delay" });
    }
    let [for_state, for_frame] = if is_conservative(model) { CONSERVATIVE } else { USUAL };
    let mut flow = Flow::new(model, dt, for_state);
    let mut tangent = Tangent::new(model, for_frame);
    let mut reached = 0;
    let mut run = |samples: usize, allowance: usize| {
        let start = reached;
        let limit = flow.work() + tangent.work() + allowance;
        while reached < start + samples && flow.work() + tangent.work() < limit {
            let stride = STRIDE.min(start + samples - reached);
            reached += stride;
            flow.advance(stride as f64 * dt, reached as f64 * dt, Some(&mut tangent))?;
        }
        Ok((tangent.take_growth(), reached - start))
    };
    let allowance = WORK_PER_SAMPLE * samples.max(MIN_ALLOWANCE);
    run(samples.div_ceil(10), allowance / 10)?;
    run(samples, allowance)
}

/// Whether an autonomous flow keeps volumes, judged by its divergence at two points.
fn is_conservative(model: &Model) -> bool {
    if model.is_delayed() || model.is_forced() {
        return false;
    }
    let mut graph = model.graph.clone();
    let diagonal: Vec<_> = (model.equations.iter().enumerate())
        .map(|(i, &equation)| graph.derivatives(&[equation], Node::Variable(i))[0])
        .collect();
    let state: Vec<_> = model.initial.iter().map(|&x| [x, 1.01 * x + 0.01]).collect();
    let mut terms = vec![[0.0; 2]; state.len()];
    let points = Inputs { time: [0.0; 2], state: &state, delayed: &[] };
    Program::new(&graph, &diagonal).evaluate(points, &mut terms);
    (0..2).all(|point| {
        let terms = terms.iter().map(|term| term[point]);
        terms.clone().sum::<f64>().abs() <= 1e-12 * terms.map(f64::abs).sum::<f64>()
    })
}

/// Refuses the jumps that a flow steps over without locating them: they would bias the exponents.
fn check_jumps(model: &Model) -> Result<(), SolveError> {
    let graph = &model.graph;
    let mut uses_state = vec![false; graph.size()];
    let is_delayed = model.is_delayed();
    for id in graph.reachable(&model.equations) {
        let node = graph.node(id);
        uses_state[id.0] = matches!(node, Node::Variable(_) | Node::Delayed(_))
            || node.operands().any(|operand| uses_state[operand.0]);
        let reason = match node {
            _ if !uses_state[id.0] => continue,
            Node::Call(Unary::Floor, _) => {
                "a differential equation takes `floor` or `mod` of the state"
            }
            Node::Side(_) if is_delayed => "a delay equation takes `sign` or `step` of the state",
            _ => continue,
        };
        return Err(SolveError::NoSpectrum { reason });
    }
    Ok(())
}

fn map_growth(model: &Model, dt: f64, samples: usize) -> Result<Growth, SolveError> {
    let transient = samples.div_ceil(10);
    let dimension = model.variables.len();
    let mut map = Map::new(model);
    let mut jacobian = Jacobian::new(&model.graph, &model.equations, dimension, Node::Variable);
    let mut frame: Vec<_> = generic_frame(dimension).iter().map(|&x| [x]).collect();
    let mut image = frame.clone();
    let mut growth = vec![0.0; dimension];
    for sample in 0..transient + samples {
        if sample == transient {
            growth.fill(0.0);
        }
        let time = (sample + 1) as f64 * dt;
        jacobian.evaluate(map.inputs());
        map.advance(time)?;
        image.fill([0.0]);
        jacobian.add_product(&frame, &mut image);
        if let Some(index) = image.iter().position(|[x]| !(x * x).is_finite()) {
            let name = model.variables[index % dimension].clone();
            return Err(SolveError::Undefined { name, time });
        }
        std::mem::swap(&mut frame, &mut image);
        orthonormalize(frame.as_flattened_mut(), &mut growth);
    }
    Ok((growth, samples))
}
