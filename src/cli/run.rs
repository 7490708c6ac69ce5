//! `aras run`

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::time::Instant;

use serde_json::json;

use super::counts::{Counts, count};
use super::session::{self, Claim, Session};
use super::{Failure, Result, output, provenance, share, slurm};
use crate::cluster::shard::{self, Shard, Stage};
use crate::engine::execute::{Status, Visit};
use crate::engine::graph::NodeId;
use crate::files;
use crate::markup::file_name;
use crate::notation::{counted, duration};
use crate::report::{self, summary};
use crate::results::checks::{self, Verdict};
use crate::results::collect::{Collector, table_names};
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
    /// Fetch what a remote has before computing the rest
    #[arg(long, value_name = "REMOTE", env = "ARAS_REMOTE", hide_env_values = true)]
    remote: Option<String>,
    /// Only compute shard I of N into the cache, and write no report
    #[arg(long, value_name = "I/N", conflicts_with_all = ["executor", "out", "junit"])]
    shard: Option<Shard>,
    /// With --shard: the stage to compute; in order, they do nothing twice [default: trials]
    #[arg(long, requires = "shard")]
    stage: Option<Stage>,
    /// Refuse to run unless the graph has this identity
    #[arg(long, hide = true)]
    expect: Option<String>,
    /// Where the nodes are computed
    #[arg(long, default_value = "local")]
    executor: Place,
    #[command(flatten)]
    slurm: slurm::Options,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Place {
    /// On this machine
    Local,
    /// As job arrays, over a cache folder that the cluster's nodes share
    Slurm,
}

pub fn run(arguments: &Arguments, quiet: bool) -> Result {
    let began = Instant::now();
    let mut session = Session::open(&arguments.session)?;
    if arguments
        .expect
        .as_ref()
        .is_some_and(|identity| *identity != session.plan.graph.identity().to_string())
    {
        return Err(Failure::Input(
            "the spec, or a file that it reads, has changed since this task was submitted".into(),
        ));
    }
    let folder = arguments
        .out
        .clone()
        .unwrap_or_else(|| Path::new("reports").join(file_name(&session.plan.spec.name)));
    let tables = table_names(&session.plan).map(|name| folder.join(name));
    tables.chain(arguments.junit.clone()).try_for_each(|path| session.guard_output(&path))?;
    let stage = arguments.stage.unwrap_or(Stage::Trials);
    let claim = session.claim(
        arguments
            .shard
            .map(|Shard { index, count }| format!("{}-{index}-of-{count}", stage.name())),
    );
    let wanted = match arguments.shard {
        Some(Shard { index, count }) => {
            shard::split(&session.plan, stage, count).swap_remove(index)
        }
        None => session.plan.wanted.clone(),
    };
    let remote = arguments.remote.as_deref().filter(|address| !address.is_empty());
    let fetched =
        remote.map_or(Ok(0), |address| share::prefetch(&mut session, address, &wanted, quiet))?;
    if arguments.shard.is_some() {
        return run_shard(&session, claim, &wanted, arguments.json, quiet);
    }

    let plan = &session.plan;
    if !quiet {
        output::note(&session.headline());
    }

    let mut collector = Collector::new(plan, &folder)?;
    let was_cached = (arguments.executor == Place::Slurm)
        .then(|| slurm::fill(&session, &arguments.slurm, quiet))
        .transpose()?;
    let mut visits =
        session.execute(&wanted, quiet, &mut |outcome| Ok(collector.receive(outcome)?))?;
    // What the cluster has just put in the cache counts as computed.
    let is_new = |visit: &&mut Visit| {
        visit.status == Status::Cached
            && was_cached.as_ref().is_some_and(|cached| !cached[visit.node.index()])
    };
    visits.iter_mut().filter(is_new).for_each(|visit| visit.status = Status::Computed);
    let (results, tables) = collector.finish()?;
    let verdicts = if arguments.no_checks { Vec::new() } else { checks::evaluate(&results) };

    let (total, kinds) = count(&plan.graph, &visits);
    let mut pages = report::render(&results, &verdicts, &session.store);
    pages.push(("run.json".into(), provenance::describe(plan, &visits, began.elapsed())));
    claim.settle(&session.store, &visits);
    report::publish::publish(&folder, tables, &pages)?;
    if let Some(path) = &arguments.junit {
        files::write_output(path, junit::render(&results, &verdicts).as_bytes())?;
    }

    let report = folder.join("report.md");
    if arguments.json {
        let (binding, comparisons): (Vec<_>, Vec<_>) =
            verdicts.iter().partition(|verdict| verdict.check.is_binding());
        output::json(&json!({
            "name": plan.spec.name, "trials": plan.trials(), "fetched": fetched,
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

fn run_shard(
    session: &Session,
    claim: Claim,
    wanted: &[NodeId],
    json: bool,
    quiet: bool,
) -> Result {
    let mut first_cause = None;
    let visits = session.execute(wanted, quiet, &mut |outcome| {
        first_cause = first_cause.take().or(outcome.clone().err());
        Ok(())
    })?;
    claim.settle(&session.store, &visits);
    let (total, kinds) = count(&session.plan.graph, &visits);
    match json {
        true => output::json(
            &json!({"computed": total.computed, "cached": total.cached, "failed": total.failed, "kinds": kinds, "checks": []}),
        ),
        false => output::print(&format!("{total}.\n")),
    }?;
    first_cause.map_or(Ok(()), |cause| Err(failure(total, &cause)))
}

fn failure(total: Counts, first_cause: &str) -> Failure {
    Failure::Work(format!(
        "{} failed; the first cause was in {first_cause}",
        counted(total.failed, "node")
    ))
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
    let elapsed = duration(began.elapsed().as_secs_f64());
    _ = writeln!(text, "{total}, in {elapsed}.\nReport: {}", report.display());
    text
}

fn conclude(results: &Results, verdicts: &[Verdict], total: Counts) -> Result {
    if let Some(first) = results.causes().next() {
        return Err(failure(total, first));
    }
    match verdicts.iter().filter(|verdict| verdict.passed() == Some(false)).count() {
        0 => Ok(()),
        failed => Err(Failure::Check(format!("{} failed", counted(failed, "check")))),
    }
}
