//! `aras forecast`

use std::path::PathBuf;

use rayon::prelude::*;

use super::session::{self, Session};
use super::{Failure, Result, conditions, output};
use crate::engine::graph::Fault;
use crate::files;
use crate::metrics::{MOST_NUMBERS, Subject};
use crate::notation::counted;
use crate::report::outlook::Outlook;
use crate::science::matrix::Matrix;

#[derive(clap::Args)]
#[group(id = "forecast")]
pub struct Arguments {
    #[command(flatten)]
    session: session::Arguments,
    /// How many samples to add
    #[arg(long, value_name = "N", default_value = "100", value_parser = clap::value_parser!(u32).range(1..=10_000_000))]
    steps: u32,
    /// The settings to use, where the spec has several
    #[arg(long = "where", value_name = "PATH=VALUE,…", value_delimiter = ',')]
    conditions: Vec<String>,
    /// The table to write; a plot goes beside it, as .svg [default: the table alone, to stdout]
    #[arg(short, long, value_name = "FILE.csv")]
    output: Option<PathBuf>,
}

pub fn forecast(arguments: &Arguments, quiet: bool) -> Result {
    let session = Session::open(&arguments.session)?;
    let (plan, steps) = (&session.plan, arguments.steps as usize);
    let trials = conditions::one_group(plan, &arguments.conditions)?;
    let target = &plan.group(trials[0]).target;
    if steps * trials.len() > MOST_NUMBERS / target.variables.len() {
        return Err(Failure::Input(format!(
            "{steps} steps of {} are past the limit of {MOST_NUMBERS} numbers",
            counted(trials.len(), "realization")
        )));
    }
    let paths = arguments.output.as_ref().map(|table| [table.clone(), table.with_extension("svg")]);
    if paths.as_ref().is_some_and(|[table, plot]| table == plot) {
        return Err(Failure::Input(
            "-o names the table, as in next.csv; the plot is written beside it".into(),
        ));
    }
    paths.iter().flatten().try_for_each(|path| session.guard_output(path))?;

    let nodes: Vec<_> = trials.iter().flat_map(|&trial| plan.model_nodes(trial)).collect();
    let outputs = session.outputs(&nodes, quiet)?;
    let subject = |outputs| Subject::new(outputs, &target.clock);
    let continue_one = |outputs| -> std::result::Result<Matrix, Fault> {
        let Subject { model, data, scaling, .. } = subject(outputs)?;
        Ok(scaling.invert(&model.forecast(&data.inputs, steps)?))
    };
    let runs = outputs
        .par_chunks(2)
        .map(continue_one)
        .collect::<std::result::Result<Vec<_>, _>>()
        .map_err(Failure::work)?;
    let first = subject(&outputs[..2]).map_err(Failure::work)?;
    let outlook = Outlook::new(target, first.scaling.invert(&first.data.truth), &runs);

    let Some([table, plot]) = paths else { return output::print(&outlook.csv()) };
    files::write_output(&table, outlook.csv().as_bytes())?;
    files::write_output(&plot, outlook.figure().to_svg().as_bytes())?;
    output::print(&format!(
        "Wrote {} and {}, from {}\n",
        table.display(),
        plot.display(),
        counted(runs.len(), "realization")
    ))
}
