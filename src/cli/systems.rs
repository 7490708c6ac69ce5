//! `aras systems`

use serde_json::json;

use super::{Result, output};
use crate::dynamics::System;
use crate::dynamics::catalogue::{self, Entry};
use crate::markup::Table;
use crate::notation::rounded;
use crate::spec::error::SpecError;

#[derive(clap::Args)]
pub struct Arguments {
    /// The system to show, or a class to list: autonomous, forced or delayed
    name: Option<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

fn observables(entry: &Entry) -> Vec<String> {
    System::parse(entry.text, &[])
        .map_or(Vec::new(), |system| system.observables().into_iter().map(String::from).collect())
}

fn describe(entry: &Entry) -> serde_json::Value {
    json!({
        "name": entry.name, "class": entry.class.name(), "variables": observables(entry), "period": entry.period,
        "lyapunov_exponent": entry.lyapunov_exponent, "source": entry.source, "equations": entry.text,
    })
}

pub fn systems(arguments: &Arguments) -> Result {
    let is_listed =
        |entry: &&Entry| arguments.name.as_ref().is_none_or(|name| name == entry.class.name());
    let (all, listed) =
        (catalogue::entries(), Vec::from_iter(catalogue::entries().iter().filter(is_listed)));
    let find = |name: &String| {
        catalogue::find(name)
            .ok_or_else(|| SpecError::unknown("system", name, all.iter().map(|entry| entry.name)))
    };
    match (
        arguments.name.as_ref().filter(|_| listed.is_empty()).map(find).transpose()?,
        arguments.json,
    ) {
        (Some(entry), true) => output::json(&describe(entry)),
        (None, true) => output::json(&listed.into_iter().map(describe).collect::<Vec<_>>()),
        (Some(Entry { name, text, class, period, lyapunov_exponent, source }), false) => {
            output::print(&format!(
                "# {name} ({}). Source: {source}\n# Catalogued by dysts with period {period} and λ₁ = {}.\n{}\n",
                class.name(),
                rounded(*lyapunov_exponent, 4),
                text.trim()
            ))
        }
        (None, false) => {
            let mut table = Table::new(["system", "class", "D", "period", "λ₁"]);
            for entry in listed {
                let (period, exponent) =
                    (rounded(entry.period, 4), rounded(entry.lyapunov_exponent, 4));
                table.push([
                    entry.name,
                    entry.class.name(),
                    &observables(entry).len().to_string(),
                    &period,
                    &exponent,
                ]);
            }
            output::print(&table.plain())
        }
    }
}
