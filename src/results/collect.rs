//! Gathers outcomes as the executor delivers them. Long-form detail goes straight to disk.

use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use super::tables::{self, DetailWriter};
use super::{RESULTS, Results};
use crate::engine::execute::Outcome;
use crate::engine::key::Output;
use crate::files::FileError;
use crate::metrics::Measurement;
use crate::nodes::decode;
use crate::nodes::training::Choice;
use crate::plan::{Plan, Purpose};

/// A finished table: its name in the report folder, and a file without a name that holds it.
pub type Table = (String, File);

/// The names of a report's tables: one for each metric, then the one with a row per trial.
pub fn table_names(plan: &Plan) -> impl Iterator<Item = String> {
    plan.metrics.iter().map(|kind| format!("{}.arrow", kind.name)).chain([RESULTS.into()])
}

pub struct Collector<'a> {
    results: Results<'a>,
    folder: &'a Path,
    details: Vec<DetailWriter>,
    received: usize,
}

impl<'a> Collector<'a> {
    /// The tables are spooled in `folder`, where they leave no trace if the run is cut short.
    pub fn new(plan: &'a Plan, folder: &'a Path) -> Result<Self, FileError> {
        let results = Results {
            plan,
            values: vec![vec![None; plan.trials()]; plan.columns.len()],
            failures: vec![None; plan.trials()],
            choices: vec![None; plan.trials()],
            exponents: Default::default(),
        };
        crate::files::create_folder(folder).map_err(FileError::of("create", folder))?;
        let details = (0..plan.metrics.len()).map(|metric| DetailWriter::new(plan, metric, folder));
        let details =
            details.collect::<std::io::Result<_>>().map_err(FileError::of("write in", folder))?;
        Ok(Self { results, folder, details, received: 0 })
    }

    /// Takes the outcome of the next of the plan's wanted nodes.
    pub fn receive(&mut self, outcome: &Outcome) -> Result<(), FileError> {
        let (plan, position) = (self.results.plan, self.received);
        self.received += 1;
        match plan.purpose(position) {
            // A trained model begins with its choice, so the rest need not be decoded.
            Purpose::Model { trial } => match decoded::<Option<Choice>>(outcome) {
                Ok(choice) => self.results.choices[trial] = choice,
                Err(cause) => self.failed(trial, cause),
            },
            Purpose::Metric { trial, metric } => match decoded::<Measurement>(outcome) {
                Ok(measurement) => self.measured(trial, metric, measurement)?,
                Err(cause) => self.failed(trial, cause),
            },
            Purpose::Exponents => {
                self.results.exponents.insert(plan.wanted[position], decoded(outcome));
            }
        }
        Ok(())
    }

    fn failed(&mut self, trial: usize, cause: Arc<str>) {
        self.results.failures[trial].get_or_insert(cause);
    }

    fn measured(
        &mut self,
        trial: usize,
        metric: usize,
        measurement: Measurement,
    ) -> Result<(), FileError> {
        let plan = self.results.plan;
        for (column, value) in
            plan.group(trial).metrics[metric].columns.iter().zip(measurement.values)
        {
            if let Some(position) = plan.column(&column.name) {
                self.results.values[position][trial] = Some(value);
            }
        }
        self.details[metric]
            .append(trial, measurement.details)
            .map_err(FileError::of("write in", self.folder))
    }

    pub fn finish(self) -> Result<(Results<'a>, Vec<Table>), FileError> {
        let details = self.details.into_iter().map(DetailWriter::finish);
        let files = details.chain([tables::write_results(&self.results, self.folder)]);
        let tables = table_names(self.results.plan).zip(files);
        let tables = tables.map(|(name, file)| Ok((name, file?))).collect::<std::io::Result<_>>();
        Ok((self.results, tables.map_err(FileError::of("write in", self.folder))?))
    }
}

fn decoded<T: serde::de::DeserializeOwned>(outcome: &Outcome) -> Result<T, Arc<str>> {
    let output: &Output = outcome.as_ref().map_err(Clone::clone)?;
    decode(output).map_err(|fault| fault.to_string().into())
}
