//! `aras run --executor slurm`: fills the cache by job arrays, a stage at a time.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::progress::Progress;
use super::session::Session;
use super::{Failure, Result, output};
use crate::cluster::script::script;
use crate::cluster::shard::{self, MOST_SHARDS, Stage};
use crate::cluster::slurm::Array;
use crate::engine::execute::Status;
use crate::engine::graph::NodeId;
use crate::files::{self, FileError};
use crate::markup::file_name;
use crate::notation::counted;

/// A queue that cannot be read for this long is given up.
const LONGEST_OUTAGE: Duration = Duration::from_secs(300);

#[derive(clap::Args)]
#[command(next_help_heading = "With --executor slurm")]
pub struct Options {
    /// The number of tasks that the work is split into
    #[arg(long, requires = "executor", value_name = "N", default_value = "16", value_parser = clap::value_parser!(u32).range(1..=MOST_SHARDS as i64))]
    tasks: u32,
    /// The cores for each task
    #[arg(long, requires = "executor", value_name = "N", default_value = "1", value_parser = clap::value_parser!(u16).range(1..=4096))]
    cores: u16,
    /// The partition to submit to
    #[arg(long, requires = "executor", value_name = "NAME")]
    partition: Option<String>,
    /// The time limit of each task, as Slurm writes it
    #[arg(long, requires = "executor", value_name = "LIMIT")]
    time: Option<String>,
    /// How many times lost tasks are submitted again
    #[arg(long, requires = "executor", value_name = "N", default_value = "2")]
    retries: u8,
    /// Another option for sbatch, as in --sbatch=--mem=8G; may be repeated
    #[arg(long, requires = "executor", value_name = "OPTION", allow_hyphen_values = true)]
    sbatch: Vec<String>,
}

struct Dispatcher<'a> {
    session: &'a Session,
    options: &'a Options,
    /// The tasks' output, in the cache since every node can reach that.
    logs: PathBuf,
    progress: Progress,
    /// Which nodes the cache had at the last look.
    is_cached: Vec<bool>,
    quiet: bool,
}

/// Returns, for each node, whether the cache had it beforehand.
pub fn fill(session: &Session, options: &Options, quiet: bool) -> Result<Vec<bool>> {
    let (before, root) = (cached_nodes(session), session.store.root());
    let missing: Vec<NodeId> = session.plan.graph.ids().filter(|id| !before[id.index()]).collect();
    if missing.is_empty() {
        return Ok(before);
    }
    files::create_folder(&root.join("slurm")).map_err(FileError::of("write in", root))?;
    let logs = tempfile::Builder::new()
        .prefix("run-")
        .tempdir_in(root.join("slurm"))
        .and_then(|folder| folder.keep().canonicalize());
    let mut dispatcher = Dispatcher {
        session,
        options,
        logs: logs.map_err(FileError::of("write in", root))?,
        progress: session.progress(&missing, quiet),
        is_cached: before.clone(),
        quiet,
    };
    Stage::ALL.into_iter().try_for_each(|stage| dispatcher.run_stage(stage))?;
    // The logs are kept only where something went wrong.
    _ = std::fs::remove_dir_all(&dispatcher.logs);
    Ok(before)
}

/// For each node, whether the cache has it.
fn cached_nodes(session: &Session) -> Vec<bool> {
    let mut is_cached = vec![false; session.plan.graph.len()];
    for visit in session.survey() {
        is_cached[visit.node.index()] = visit.status == Status::Cached;
    }
    is_cached
}

impl Dispatcher<'_> {
    fn run_stage(&mut self, stage: Stage) -> Result {
        let (shards, logs) = (
            shard::split(&self.session.plan, stage, self.options.tasks as usize),
            self.logs.join(stage.name()),
        );
        files::create_folder(&logs).map_err(FileError::of("create", &logs))?;
        for attempt in 0usize.. {
            // A task prints its JSON only at its end. If nodes are missing even so, they failed, and would again.
            let has_ended = |task: usize| {
                logs.join(format!("{task}.json")).metadata().is_ok_and(|file| file.len() > 0)
            };
            let lacks = |wanted: &[NodeId]| wanted.iter().any(|id| !self.is_cached[id.index()]);
            let tasks: Vec<usize> = (0..shards.len())
                .filter(|&task| lacks(&shards[task]) && !has_ended(task))
                .collect();
            let Some(first) = tasks.first() else { break };
            if attempt > usize::from(self.options.retries) {
                let log = logs.join(format!("{first}.log"));
                let last_words = std::fs::read_to_string(&log)
                    .unwrap_or_default()
                    .lines()
                    .last()
                    .map_or(String::new(), |line| format!(", which ends: {line}"));
                return Err(Failure::work(format!(
                    "{} lost in {}; what was finished is in the cache, and a rerun resumes. See {}{last_words}",
                    counted(tasks.len(), "task"),
                    counted(attempt, "attempt"),
                    log.display()
                )));
            }
            let array = self.submit(stage, &tasks, &logs)?;
            if !self.quiet {
                let again = if attempt > 0 { ", lost and submitted again" } else { "" };
                self.progress.above(|| {
                    output::note(&format!(
                        "job {}: {} for the {}{again}",
                        array.id(),
                        counted(tasks.len(), "task"),
                        stage.name()
                    ))
                });
            }
            self.watch(&array)?;
        }
        Ok(())
    }

    fn submit(&self, stage: Stage, tasks: &[usize], logs: &Path) -> Result<Array> {
        let folder = std::env::current_dir().map_err(Failure::work)?;
        let command = self.task_command(stage, &folder)?;
        let words: Vec<&OsStr> = command.iter().map(OsString::as_os_str).collect();
        let script = script(&folder, logs, &words, self.options.tasks as usize);
        Array::submit(&script, tasks, &self.sbatch_options()).map_err(Failure::Work)
    }

    /// What each task runs in `folder`, but for its `--shard`.
    fn task_command(&self, stage: Stage, folder: &Path) -> Result<Vec<OsString>> {
        let Session { plan, store, .. } = self.session;
        let mut command: Vec<OsString> = vec![
            std::env::current_exe().map_err(Failure::work)?.into(),
            "run".into(),
            Path::new(".").join(&plan.spec.path).into(),
            "--cache".into(),
            folder.join(store.root()).into(),
            format!("--jobs={}", self.options.cores).into(),
            format!("--stage={}", stage.name()).into(),
            format!("--expect={}", plan.graph.identity()).into(),
            "--json".into(),
            // The submitting run has fetched what there is.
            "--remote=".into(),
        ];
        command.extend(plan.spec.overrides.iter().map(|set| format!("--set={set}").into()));
        Ok(command)
    }

    fn sbatch_options(&self) -> Vec<String> {
        let Options { cores, partition, time, sbatch, .. } = self.options;
        let mut options = vec![
            format!("--job-name=aras-{}", file_name(&self.session.plan.spec.name)),
            "--ntasks=1".into(),
            format!("--cpus-per-task={cores}"),
        ];
        options.extend(partition.iter().map(|name| format!("--partition={name}")));
        options.extend(time.iter().map(|limit| format!("--time={limit}")));
        options.extend(sbatch.iter().cloned());
        options
    }

    /// Waits until the array has left the queue, counting the nodes as they appear in the cache.
    fn watch(&mut self, array: &Array) -> Result {
        let (began, mut last_answer, mut next_look) =
            (Instant::now(), Instant::now(), Instant::now());
        loop {
            // Often at first, then seldom enough for a busy controller.
            std::thread::sleep(
                (began.elapsed() / 10).clamp(Duration::from_millis(300), Duration::from_secs(15)),
            );
            let is_queued = match array.is_queued() {
                Err(complaint) if last_answer.elapsed() > LONGEST_OUTAGE => {
                    return Err(Failure::Work(complaint));
                }
                Err(_) => continue,
                Ok(is_queued) => is_queued,
            };
            last_answer = Instant::now();
            if !is_queued || last_answer >= next_look {
                let before = std::mem::replace(&mut self.is_cached, cached_nodes(self.session));
                let new = self
                    .session
                    .plan
                    .graph
                    .ids()
                    .filter(|id| self.is_cached[id.index()] && !before[id.index()]);
                new.for_each(|id| self.progress.advance(self.session.work(id), true));
                next_look = Instant::now() + 10 * last_answer.elapsed();
            }
            if !is_queued {
                return Ok(());
            }
        }
    }
}
