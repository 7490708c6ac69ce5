//! What a run found: its tables, the verdicts of its checks, and the difference between two runs.

pub mod checks;
pub mod collect;
pub mod diff;
pub mod junit;
mod tables;

use std::sync::Arc;

use indexmap::IndexMap;

use crate::engine::graph::NodeId;
use crate::nodes::training::Choice;
use crate::plan::Plan;
use crate::science::statistics::mean;

/// The name of the table with a row per trial.
pub const RESULTS: &str = "results.arrow";

pub struct Results<'a> {
    pub plan: &'a Plan,
    /// For each of the plan's columns, each trial's value.
    values: Vec<Vec<Option<f64>>>,
    /// For each trial, the first thing that went wrong.
    pub failures: Vec<Option<Arc<str>>>,
    /// For each trial, what its selection chose.
    pub choices: Vec<Option<Choice>>,
    /// The targets' true exponents, or why they could not be found.
    pub exponents: IndexMap<NodeId, Result<Vec<f64>, Arc<str>>>,
}

impl Results<'_> {
    /// `None` where the trial failed, or has no such column.
    pub fn value(&self, column: usize, trial: usize) -> Option<f64> {
        self.values[column][trial]
    }

    /// What went wrong: once for each failed trial, and for each target without its exponents.
    pub fn causes(&self) -> impl Iterator<Item = &Arc<str>> {
        self.failures
            .iter()
            .flatten()
            .chain(self.exponents.values().filter_map(|found| found.as_ref().err()))
    }

    /// The values that some trials have. With `per`, their means within each combination of those paths.
    pub fn sample(&self, column: usize, trials: &[usize], per: &[&str]) -> Vec<f64> {
        let present = |trials: &[usize]| -> Vec<f64> {
            trials.iter().filter_map(|&trial| self.value(column, trial)).collect()
        };
        if per.is_empty() {
            return present(trials);
        }
        let parts = self.plan.partition(trials, per);
        parts
            .values()
            .map(|part| present(part))
            .filter(|values| !values.is_empty())
            .map(|values| mean(&values))
            .collect()
    }

    /// The settings that a selection has more than one value of, somewhere in the plan.
    pub fn selected_fields(&self) -> Vec<&'static str> {
        let mut fields = indexmap::IndexSet::new();
        for group in self.plan.groups.iter().filter(|group| group.selects()) {
            let first = group.candidates[0].describe(0);
            for candidate in &group.candidates {
                let settings =
                    (0..candidate.fit.filters.len()).flat_map(|filter| candidate.describe(filter));
                fields.extend(
                    settings
                        .filter(|(field, value)| first[field] != *value)
                        .map(|(field, _)| field),
                );
            }
        }
        Vec::from_iter(fields)
    }

    /// The value that a trial's selection gave one of the [`selected_fields`](Self::selected_fields).
    pub fn selected(&self, trial: usize, field: &str) -> Option<serde_json::Value> {
        let Choice { candidate, filter, .. } = self.choices[trial]?;
        self.plan.group(trial).candidates.get(candidate)?.describe(filter).swap_remove(field)
    }
}
