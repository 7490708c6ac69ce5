//! `aras export`

use std::path::PathBuf;

use super::session::{self, Session};
use super::{Failure, Result, conditions, output};
use crate::files;
use crate::metrics::Subject;
use crate::npz::Archive;

/// The steps of the forecast that is included, to test a replay against.
const FORECAST_STEPS: usize = 500;

#[derive(clap::Args)]
#[group(id = "export")]
pub struct Arguments {
    #[command(flatten)]
    session: session::Arguments,
    /// The trial; the realization defaults to 0
    #[arg(long = "where", value_name = "PATH=VALUE,…", value_delimiter = ',')]
    conditions: Vec<String>,
    /// The file to write
    #[arg(short, long, value_name = "FILE.npz")]
    output: PathBuf,
}

pub fn export(arguments: &Arguments, quiet: bool) -> Result {
    let session = Session::open(&arguments.session)?;
    session.guard_output(&arguments.output)?;
    let trial = conditions::one_group(&session.plan, &arguments.conditions)?[0];
    let outputs = session.outputs(&session.plan.model_nodes(trial), quiet)?;
    let subject =
        Subject::new(&outputs, &session.plan.group(trial).target.clock).map_err(Failure::work)?;
    files::write_output(&arguments.output, &archive(&subject).finish().map_err(Failure::work)?)?;
    output::print(&format!("Wrote {}\n", arguments.output.display()))
}

fn archive(subject: &Subject) -> Archive {
    let Subject { model, data, scaling, sensor, .. } = subject;
    let (reservoir, start) = (model.reservoir(), model.span.end());
    let state = model.states_at(&data.inputs, &[start]);
    let mut archive = Archive::default();
    archive.matrix("A", &reservoir.matrix());
    archive.matrix("W_in", model.input_layer());
    archive.matrix("W_out", model.readout());
    archive.vector("b", reservoir.bias());
    archive.real("leak", reservoir.settings().leak);
    archive.real("noise", reservoir.settings().noise);
    archive.matrix("series", &data.inputs);
    archive.real("dt", subject.dt);
    archive.vector("center", &scaling.centre);
    archive.vector("half_range", &scaling.half_range);
    archive.integer("embedding_dimension", sensor.embedding.dimension);
    archive.integer("embedding_lag", sensor.embedding.lag);
    archive.integer("warmup", model.span.warmup);
    archive.integer("start", start);
    archive.vector("state", state.row(0));
    archive.matrix("forecast", &model.free_run(state.row(0), 0, FORECAST_STEPS));
    archive
}
