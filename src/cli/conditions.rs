//! `--where PATH=VALUE,…`, by which `export` and `forecast` pick their trials.

use super::{Failure, Result};
use crate::plan::Plan;
use crate::spec::settings::Filter;
use crate::spec::tree::{Node, Source};

/// The trials of the one group that the conditions pick.
pub fn one_group(plan: &Plan, conditions: &[String]) -> Result<Vec<usize>> {
    let mut filter = Filter::new();
    for condition in conditions {
        let usage = || {
            Failure::Input(format!(
                "--where takes PATH=VALUE, as in construction=probe, not `{condition}`"
            ))
        };
        let (path, value) = condition
            .split_once('=')
            .filter(|(path, _)| !path.trim().is_empty())
            .ok_or_else(usage)?;
        let at = Node::unparsed(Source::argument("--where", "", condition));
        plan.check_path(path.trim(), &at)?;
        let value = value.trim().parse::<f64>().map_or(value.trim().into(), Into::into);
        if filter.insert(path.trim().into(), value).is_some() {
            return Err(Failure::Input(format!("--where names `{path}` twice")));
        }
    }
    let trials = plan.select(&filter);
    match (plan.varying(&trials).first(), trials.is_empty()) {
        (None, false) => Ok(trials),
        (None, true) => {
            Err(Failure::Input(format!("no trial matches --where {}", conditions.join(","))))
        }
        (Some(path), _) => {
            let values: Vec<String> =
                plan.partition(&trials, &[path]).into_keys().flatten().take(12).collect();
            Err(Failure::Input(format!(
                "the trials differ in `{path}`; pick one with --where {path}=…, of: {}",
                values.join(", ")
            )))
        }
    }
}
