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
    let mut flow = Flow::new(model, dt, STATISTICAL);
    flow.tangent = Some(Tangent::new(model));
    let mut reached = 0;
    for end in [transient, transient + samples] {
        flow.tangent.iter_mut().for_each(|t| t.growth.fill(0.0));
        while reached < end {
            let stride = STRIDE.min(end - reached);
            reached += stride;
            flow.advance(stride, reached)?;
        }
    }
    Ok(flow.tangent.map(|t| t.growth).unwrap_or_default())
}

fn map_growth(model: &Model, dt: f64, transient: usize, samples: usize) -> Result<Vec<f64>, SolveError> {
    let dimension = model.variables.len();
    let mut map = Map::new(model);
    let mut jacobian = Jacobian::new(model);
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
        jacobian.apply(&frame, &mut image);
        if let Some(index) = image.iter().position(|[x]| !(x * x).is_finite()) {
            let name = model.variables[index % dimension].clone();
            return Err(SolveError::Undefined { name, time });
        }
        std::mem::swap(&mut frame, &mut image);
        orthonormalize(frame.as_flattened_mut(), &mut growth);
    }
    Ok(growth)
}
