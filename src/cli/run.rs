//! `aras run`

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::time::Instant;

use serde_json::json;

use super::session::{self, Counts, Session};
use super::{Failure, Result, output, provenance};
use crate::files;
use crate::markup::file_name;
use crate::notation::{counted, duration};
use crate::report::{self, summary};
use crate::results::checks::{self, Verdict};
use crate::results::collect::Collector;
use crate::results::{Results, junit};

/// The most rows of a table that the terminal shows.
const MOST_ROWS: usize = 15;

#[derive(clap::Args)]
#[group(id = "run")]
pub struct Arguments {
    #[command(flatten)]
    session: session::Arguments,
    /// The report's folder [default: reports/NAME]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Skip the checks
    #[arg(long)]
    no_checks: bool,
    /// Also write the checks as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Print one JSON object instead of tables
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: &Arguments, quiet: bool) -> Result {
    let began = Instant::now();
    let session = Session::open(&arguments.session)?;
    let plan = &session.plan;
    arguments.junit.iter().try_for_each(|path| session.guard_inputs(path))?;
    let folder = arguments
        .out
        .clone()
        .unwrap_or_else(|| Path::new("reports").join(file_name(&plan.spec.name)));
    if !quiet {
        output::note(&format!(
            "{}: {}, {}",
            file_name(&plan.spec.name),
            counted(plan.trials(), "trial"),
            counted(plan.graph.len(), "node")
        ));
    }

    let mut collector = Collector::new(plan, &folder)?;
    let visits =
        session.execute(&plan.wanted, quiet, &mut |outcome| Ok(collector.receive(outcome)?))?;
    session.remember(&visits);
    let (results, tables) = collector.finish()?;
    let verdicts = if arguments.no_checks { Vec::new() } else { checks::evaluate(&results) };

    let (total, kinds) = session.count(&visits);
    let mut pages = report::render(&results, &verdicts, &session.store);
    pages.push(("run.json".into(), provenance::describe(&session, &visits, began.elapsed())));
    report::publish::publish(&folder, tables, &pages)?;
    if let Some(path) = &arguments.junit {
        files::replace(path, junit::render(&results, &verdicts).as_bytes())?;
    }

    let report = folder.join("report.md");
    if arguments.json {
        let (binding, comparisons): (Vec<_>, Vec<_>) =
            verdicts.iter().partition(|verdict| verdict.check.is_binding());
        output::json(&json!({
            "name": plan.spec.name, "trials": plan.trials(),
            "computed": total.computed, "cached": total.cached, "failed": total.failed, "kinds": kinds,
            "checks": binding.into_iter().map(verdict_json).collect::<Vec<_>>(),
            "comparisons": comparisons.into_iter().map(verdict_json).collect::<Vec<_>>(),
            "report": report.to_string_lossy(),
        }))?;
    } else {
        output::print(&describe(&results, &verdicts, total, began, &report))?;
    }
    conclude(&results, &verdicts, total)
}

fn verdict_json(verdict: &Verdict) -> serde_json::Value {
    let Verdict { check, name, value } = verdict;
    json!({
        "name": name, "value": value.as_ref().ok(), "passed": verdict.passed(), "min": check.min, "max": check.max,
        "reference": check.reference, "agrees": verdict.agrees(), "error": value.as_ref().err(),
    })
}

fn describe(
    results: &Results,
    verdicts: &[Verdict],
    total: Counts,
    began: Instant,
    report: &Path,
) -> String {
    let failed =
        summary::verdict_table(verdicts.iter().filter(|verdict| verdict.passed() == Some(false)));
    let headline = summary::summaries(results)
        .into_iter()
        .next()
        .map(|summary| (summary.caption + "\n", summary.table.fitted(110)));
    let mut text = String::new();
    for (lead, mut table) in headline
        .into_iter()
        .chain([summary::failure_table(results), failed].map(|table| (String::new(), table)))
    {
        let hidden = table.rows.split_off(table.rows.len().min(MOST_ROWS)).len();
        let more = if hidden > 0 {
            format!("… and {hidden} more in the report\n")
        } else {
            String::new()
        };
        text.extend((!table.rows.is_empty()).then(|| format!("{lead}{}{more}\n", table.plain())));
    }
    text.extend((!verdicts.is_empty()).then(|| summary::tally(verdicts) + "\n"));
    let Counts { computed, cached, failed, .. } = total;
    let elapsed = duration(began.elapsed().as_secs_f64());
    _ = writeln!(
        text,
        "Nodes: {computed} computed, {cached} cached, {failed} failed, in {elapsed}.\nReport: {}",
        report.display()
    );
    text
}

fn conclude(results: &Results, verdicts: &[Verdict], total: Counts) -> Result {
    if let Some(first) = results.causes().next() {
        return Err(Failure::Work(format!(
            "{} failed; the first cause was in {first}",
            counted(total.failed, "node")
        )));
    }
    match verdicts.iter().filter(|verdict| verdict.passed() == Some(false)).count() {
        0 => Ok(()),
        failed => Err(Failure::Check(format!("{} failed", counted(failed, "check")))),
    }
}
