//! A system as the language hands it to the solvers.

use super::graph::{Graph, Id, Node};

/// The value of a variable a fixed time ago.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Delay {
    pub variable: usize,
    pub lag: f64,
}

/// Equations with every name resolved and every parameter replaced by its value.
#[derive(Clone, Debug, Default)]
pub struct Model {
    pub graph: Graph,
    pub is_map: bool,
    pub parameters: Vec<(String, f64)>,
    pub variables: Vec<String>,
    pub initial: Vec<f64>,
    /// Each variable's derivative, or its next value in a map.
    pub equations: Vec<Id>,
    pub observables: Vec<String>,
    pub observations: Vec<Id>,
    pub delays: Vec<Delay>,
    pub canonical: String,
}

impl Model {
    /// Whether the equations, as opposed to the observations, contain such a node.
    pub fn depends_on(&self, wanted: impl Fn(Node) -> bool) -> bool {
        let used = self.graph.reachable(&self.equations);
        used.into_iter().any(|id| wanted(self.graph.node(id)))
    }

    /// Whether a variable advances at a constant rate, and so stands for time.
    pub fn is_clock(&self, variable: usize) -> bool {
        let rate = self.graph.value(self.equations[variable]);
        !self.is_map && rate.is_some_and(|rate| rate != 0.0)
    }
}
