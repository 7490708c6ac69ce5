//! The exact, sparse Jacobian of a system, and its action on perturbations.

use crate::dynamics::graph::Node;
use crate::dynamics::model::Model;
use crate::dynamics::program::{Inputs, Program, zip};

pub struct Jacobian<const W: usize> {
    program: Program<W>,
    dimension: usize,
    /// The row and column of each entry that is not identically zero.
    places: Vec<(usize, usize)>,
    entries: Vec<[f64; W]>,
}

impl<const W: usize> Jacobian<W> {
    pub fn new(model: &Model) -> Self {
        let mut graph = model.graph.clone();
        let dimension = model.variables.len();
        let (mut places, mut outputs) = (Vec::new(), Vec::new());
        for column in 0..dimension {
            let slopes = graph.derivatives(&model.equations, Node::Variable(column));
            for (row, slope) in slopes.into_iter().enumerate() {
                if graph.value(slope) != Some(0.0) {
                    places.push((row, column));
                    outputs.push(slope);
                }
            }
        }
        Self { program: Program::new(&graph, &outputs), dimension, entries: vec![[0.0; W]; places.len()], places }
    }

    pub fn evaluate(&mut self, inputs: Inputs<W>) {
        self.program.evaluate(inputs, &mut self.entries);
    }

    /// Multiplies vectors that lie end to end.
    pub fn apply(&self, vectors: &[[f64; W]], images: &mut [[f64; W]]) {
        images.fill([0.0; W]);
        let images = images.chunks_exact_mut(self.dimension);
        for (vector, image) in vectors.chunks_exact(self.dimension).zip(images) {
            for (&(row, column), entry) in self.places.iter().zip(&self.entries) {
                let term = zip(entry, &vector[column], |a, b| a * b);
                image[row] = zip(&image[row], &term, |a, b| a + b);
            }
        }
    }
}
