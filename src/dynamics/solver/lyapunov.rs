//! Lyapunov exponents, by the method of Benettin, Galgani, Giorgilli and Strelcyn (1980).
//!
//! A frame of perturbations follows the linearised equations and is orthonormalised as it goes.
//! The exponents are the mean logarithmic rates at which its vectors stretch. A further tenth of
//! the span comes first and is discarded, while the state and the frame settle.

use super::flow::{Flow, STATISTICAL};
use super::frame::{generic_frame, orthonormalize};
use super::jacobian::Jacobian;
use super::map::Map;
use super::tangent::Tangent;
use crate::dynamics::SolveError;
use crate::dynamics::graph::{Node, Unary};
use crate::dynamics::model::Model;

/// Steps land on a sample only this often, so that they can be longer than `dt`.
const STRIDE: usize = 1000;

pub fn lyapunov_spectrum(model: &Model, dt: f64, samples: usize) -> Result<Vec<f64>, SolveError> {
    let transient = samples.div_ceil(10);
    let growth = if model.is_map {
        map_growth(model, dt, transient, samples)?
    } else {
        flow_growth(model, dt, transient, samples)?
    };
    let mut exponents: Vec<f64> = growth.iter().map(|g| g / (samples as f64 * dt)).collect();
    exponents.sort_by(|a, b| b.total_cmp(a));
    Ok(exponents)
}

fn flow_growth(model: &Model, dt: f64, transient: usize, samples: usize) -> Result<Vec<f64>, SolveError> {
    check_jumps(model)?;
    let mut flow = Flow::new(model, dt, STATISTICAL);
    let mut tangent = Tangent::new(model);
    let mut reached = 0;
    for end in [transient, transient + samples] {
        tangent.take_growth();
        while reached < end {
            let stride = STRIDE.min(end - reached);
            reached += stride;
            flow.advance(stride as f64 * dt, reached as f64 * dt, Some(&mut tangent))?;
        }
    }
    Ok(tangent.take_growth())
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
            Node::Call(Unary::Floor, _) => "a differential equation takes `floor` or `mod` of the state",
            Node::Side(_) if is_delayed => "a delay equation takes `sign` or `step` of the state",
            _ => continue,
        };
        return Err(SolveError::Discontinuous { reason });
    }
    Ok(())
}

fn map_growth(model: &Model, dt: f64, transient: usize, samples: usize) -> Result<Vec<f64>, SolveError> {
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
    Ok(growth)
}
