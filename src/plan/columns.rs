//! The metric columns of a plan's results.

use std::sync::Arc;

use super::{Group, Plan};
use crate::metrics::Column;
use crate::spec::error::SpecError;
use crate::spec::tree::Node;

/// The columns that any group has, each with its metric's position.
pub(super) fn union(groups: &[Group], metrics: usize) -> Vec<(usize, Column)> {
    let mut columns: Vec<(usize, Column)> = Vec::new();
    for metric in 0..metrics {
        // The longest list first, so that further exponents do not come after `lse`.
        let mut lists: Vec<&Vec<Column>> =
            groups.iter().map(|group| &group.metrics[metric].columns).collect();
        lists.sort_by_key(|list| std::cmp::Reverse(list.len()));
        lists.dedup();
        for column in lists.into_iter().flatten() {
            if !columns.iter().any(|(_, known)| known.name == column.name) {
                columns.push((metric, column.clone()));
            }
        }
    }
    columns
}

impl Plan {
    /// The position of the column with this name.
    pub fn column(&self, name: &str) -> Option<usize> {
        self.columns.iter().position(|(_, column)| column.name == name)
    }

    pub fn check_column(&self, name: &str, at: &Node) -> Result<usize, SpecError> {
        let names = self.columns.iter().map(|(_, column)| &*column.name);
        self.column(name).ok_or_else(|| {
            at.locate(SpecError::unknown("column of this spec's metrics", name, names))
        })
    }

    /// A column's unit over all targets; empty for a pure number.
    pub fn unit(&self, column: &Column) -> String {
        let targets = self.groups.chunk_by(|a, b| Arc::ptr_eq(&a.target, &b.target));
        let units: indexmap::IndexSet<String> =
            targets.map(|groups| groups[0].target.unit(column.unit)).collect();
        Vec::from_iter(units).join(" or ")
    }
}
