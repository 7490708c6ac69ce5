//! What the commands that take a spec share: its plan, the cache and the threads.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::progress::Progress;
use super::{Failure, Result};
use crate::engine::execute::{Executor, Receiver, Status, Visit};
use crate::engine::graph::NodeId;
use crate::engine::key::{Digest, Output};
use crate::engine::layout;
use crate::engine::manifest::{Lease, Manifest, Owner};
use crate::engine::store::{Store, StoreError};
use crate::markup::file_name;
use crate::notation::counted;
use crate::plan::Plan;
use crate::spec::Spec;
use crate::{report, results};

#[derive(clap::Args)]
pub struct Arguments {
    /// The spec, a YAML file
    pub spec: PathBuf,
    /// Change a setting, as in reservoir.size=300; may be repeated
    #[arg(long = "set", value_name = "PATH=VALUE")]
    pub overrides: Vec<String>,
    /// The cache folder
    #[arg(long, value_name = "DIR", env = "ARAS_CACHE", default_value = "cache")]
    pub cache: PathBuf,
    /// The number of threads [default: one for each core]
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    pub jobs: Option<u16>,
}

pub struct Session {
    pub plan: Plan,
    pub store: Store,
    pub owner: Owner,
}

/// A run's note in the cache, which keeps gc from its work. A cache that cannot be written goes without.
pub struct Claim(Option<(Manifest, Lease)>);

impl Claim {
    pub fn settle(self, store: &Store, visits: &[Visit]) {
        if let Some(Err(error)) =
            self.0.map(|(manifest, lease)| manifest.finish(store, lease, visits))
        {
            tracing::warn!("this run is not noted in the cache: {error}");
        }
    }
}

/// The absolute path, as text.
pub fn canonical(path: &Path) -> String {
    path.canonicalize().as_deref().unwrap_or(path).to_string_lossy().into_owned()
}

impl Session {
    pub fn open(arguments: &Arguments) -> Result<Self> {
        let threads =
            rayon::ThreadPoolBuilder::new().num_threads(arguments.jobs.map_or(0, usize::from));
        threads
            .build_global()
            .map_err(|error| Failure::work(format!("cannot start the threads: {error}")))?;
        Self::load(&arguments.spec, &arguments.overrides, &arguments.cache)
    }

    /// Finds every fault of the spec before anything is written.
    pub fn load(spec: &Path, overrides: &[String], cache: &Path) -> Result<Self> {
        let plan = Plan::new(Spec::load(spec, overrides)?)?;
        results::checks::validate(&plan)?;
        report::validate(&plan)?;
        let owner = Owner {
            project: canonical(Path::new(".")),
            spec: canonical(spec),
            overrides: overrides.to_vec(),
            part: None,
        };
        let mut session = Self { plan, store: Store::open(cache)?, owner };
        if cache.join(layout::PINS).exists() {
            let saved = |owner| session.store.saved_pins(owner);
            session.store.pins = saved(session.plan.graph.identity())
                .or_else(|| saved(session.spec_identity()))
                .unwrap_or_default();
        }
        Ok(session)
    }

    /// Refuses to write over a folder, the spec, or a recording that it reads.
    pub fn guard_output(&self, output: &Path) -> Result {
        if output.is_dir() {
            return Err(Failure::Input(format!("{} is a folder; name a file", output.display())));
        }
        if !output.exists() {
            return Ok(());
        }
        let files: HashSet<_> =
            self.plan.groups.iter().filter_map(|group| group.target.file.as_ref()).collect();
        let is_output = |path: &PathBuf| {
            path.canonicalize()
                .is_ok_and(|path| output.canonicalize().is_ok_and(|output| output == path))
        };
        match [&self.plan.spec.path].into_iter().chain(files).any(is_output) {
            true => Err(Failure::Input(format!(
                "{} is an input of this spec; write to another file",
                output.display()
            ))),
            false => Ok(()),
        }
    }

    /// What stays the same as the spec is edited.
    pub fn spec_identity(&self) -> Digest {
        Digest::of(self.owner.spec.as_bytes())
    }

    /// A node's weight in a progress bar.
    pub fn work(&self, node: NodeId) -> u64 {
        (self.plan.graph.cost(node) * 1e4).min(1e12) as u64 + 1
    }

    /// A bar for these nodes, which each advance it by their [`work`](Self::work).
    pub fn progress(&self, nodes: &[NodeId], quiet: bool) -> Progress {
        let work = nodes.iter().map(|&node| self.work(node)).fold(0, u64::saturating_add);
        Progress::new(nodes.len(), work, quiet)
    }

    /// What the cache has of the whole plan.
    pub fn survey(&self) -> Vec<Visit> {
        Executor::new(&self.plan.graph, &self.store).survey(&self.plan.wanted)
    }

    /// The spec's name and size.
    pub fn headline(&self) -> String {
        let (trials, nodes) = (self.plan.trials(), self.plan.graph.len());
        let name = file_name(&self.plan.spec.name);
        format!("{name}: {}, {}", counted(trials, "trial"), counted(nodes, "node"))
    }

    /// Runs what the wanted nodes need, showing progress.
    pub fn execute(
        &self,
        wanted: &[NodeId],
        quiet: bool,
        receive: &mut Receiver,
    ) -> Result<Vec<Visit>> {
        self.with_progress(wanted, quiet, |executor| executor.run(wanted, receive))
    }

    fn with_progress<T>(
        &self,
        wanted: &[NodeId],
        quiet: bool,
        run: impl FnOnce(&Executor) -> std::result::Result<T, StoreError>,
    ) -> Result<T> {
        let graph = &self.plan.graph;
        let progress = self.progress(&graph.ancestry(wanted), quiet);
        let observe = |visit: &Visit| {
            tracing::debug!(
                "{} {:?} in {:.3} s",
                graph.task(visit.node).recipe.kind,
                visit.status,
                visit.seconds
            );
            progress.advance(self.work(visit.node), visit.status == Status::Computed);
        };
        Ok(run(&Executor { observe: &observe, ..Executor::new(graph, &self.store) })?)
    }

    /// The outputs of some nodes, all of which must succeed.
    pub fn outputs(&self, wanted: &[NodeId], quiet: bool) -> Result<Vec<Output>> {
        let part =
            format!("models-{:.12}", Digest::of(format!("{wanted:?}").as_bytes()).to_string());
        let claim = self.claim(Some(part));
        let (outcomes, visits) =
            self.with_progress(wanted, quiet, |executor| executor.collect(wanted))?;
        claim.settle(&self.store, &visits);
        outcomes.into_iter().map(|outcome| outcome.map_err(Failure::work)).collect()
    }

    /// Notes in the cache that a run, or a named part of one, is under way.
    pub fn claim(&self, part: Option<String>) -> Claim {
        let manifest = Manifest::new(Owner { part, ..self.owner.clone() }, &self.plan.graph);
        let lease = manifest
            .begin(&self.store)
            .inspect_err(|error| tracing::warn!("this run is not noted in the cache: {error}"));
        Claim(lease.ok().map(|lease| (manifest, lease)))
    }
}
