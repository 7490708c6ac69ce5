//! `aras cache info`, `verify` and `gc`

use std::collections::{BTreeMap, HashSet};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use serde_json::json;

use super::progress::Progress;
use super::session::{Session, canonical};
use super::{Failure, Result, output};
use crate::engine::execute::{Executor, Status, Visit};
use crate::engine::key::Digest;
use crate::engine::layout;
use crate::engine::store::Store;
use crate::files::FileError;
use crate::markup::Table;
use crate::notation::{counted, duration, size};
use crate::upkeep::audit;
use crate::upkeep::gc::{self, Policy};
use crate::upkeep::inventory::Inventory;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(subcommand)]
    action: Action,
    /// The cache folder
    #[arg(long, global = true, value_name = "DIR", env = "ARAS_CACHE", default_value = "cache")]
    cache: PathBuf,
    /// Print one JSON object
    #[arg(long, global = true)]
    json: bool,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Show what the cache holds, and for whom
    #[command(after_help = "Example:\n  aras cache info --cache /shared/aras")]
    Info,
    /// Check every file against its digest
    #[command(after_help = "Example:\n  aras cache verify --repair --recompute 10")]
    Verify(Verify),
    /// Remove what no run needs, and what this project gives up
    #[command(
        after_help = "Example:\n  aras cache gc --keep fig2.yaml fig4.yaml --dry-run\n  aras cache gc --older-than 30d --max-size 5GB"
    )]
    Gc(Gc),
}

#[derive(clap::Args)]
struct Verify {
    /// Remove what is faulty, so that the next run computes it again
    #[arg(long)]
    repair: bool,
    /// Also compute this many random nodes again, and compare the bytes
    #[arg(long, value_name = "N", default_value = "0")]
    recompute: usize,
    /// The specs to draw those nodes from [default: all that have used the cache]
    specs: Vec<PathBuf>,
}

#[derive(clap::Args)]
struct Gc {
    /// Keep what these specs need; alone, this gives up the project's other runs
    #[arg(long, value_name = "SPEC", num_args = 1..)]
    keep: Vec<PathBuf>,
    /// Give up runs not repeated for this long, as in 12h, 30d or 8w
    #[arg(long, value_name = "AGE", value_parser = age)]
    older_than: Option<Duration>,
    /// Give up the oldest runs until the cache fits, as in 500MB or 2GiB
    #[arg(long, value_name = "SIZE", value_parser = bytes)]
    max_size: Option<u64>,
    /// Treat runs from other folders as this project's own
    #[arg(long)]
    all_projects: bool,
    /// Only say what would go
    #[arg(long)]
    dry_run: bool,
}

fn quantity(text: &str, units: &[(&str, f64)]) -> Option<f64> {
    let (number, unit) =
        text.split_at(text.find(|c: char| c.is_ascii_alphabetic()).unwrap_or(text.len()));
    let factor = units.iter().find(|(name, _)| name.eq_ignore_ascii_case(unit))?.1;
    Some(number.trim().parse::<f64>().ok()? * factor).filter(|amount| (0.0..1e18).contains(amount))
}

fn age(text: &str) -> std::result::Result<Duration, &'static str> {
    let units = [("s", 1.0), ("min", 60.0), ("h", 3600.0), ("d", 86_400.0), ("w", 604_800.0)];
    quantity(text, &units)
        .map(Duration::from_secs_f64)
        .ok_or("expected a number with s, min, h, d or w")
}

fn bytes(text: &str) -> std::result::Result<u64, &'static str> {
    let decimal = [
        ("", 1.0),
        ("B", 1.0),
        ("k", 1e3),
        ("kB", 1e3),
        ("M", 1e6),
        ("MB", 1e6),
        ("G", 1e9),
        ("GB", 1e9),
        ("T", 1e12),
        ("TB", 1e12),
    ];
    let binary = [("KiB", 10), ("MiB", 20), ("GiB", 30), ("TiB", 40)]
        .map(|(name, power)| (name, 2f64.powi(power)));
    quantity(text, &[&decimal[..], &binary].concat())
        .map(|amount| amount as u64)
        .ok_or("expected a number with kB, MB, GB, TB or KiB, MiB, …")
}

pub fn cache(arguments: &Arguments, quiet: bool) -> Result {
    let store = Store::open(&arguments.cache)?;
    let (json, text, outcome) = match &arguments.action {
        Action::Info => info(&store),
        Action::Verify(options) => verify(&store, options, quiet)?,
        Action::Gc(options) => collect(&store, options)?,
    };
    if arguments.json { output::json(&json) } else { output::print(&text) }.and(outcome)
}

/// What an action has to say, as JSON and as text, and how it ends.
type Answer = (serde_json::Value, String, Result);

fn info(store: &Store) -> Answer {
    let inventory = Inventory::take(store);
    let (mut kinds, mut seen) = (BTreeMap::<&str, (usize, u64)>::new(), HashSet::new());
    for held in &inventory.records {
        let blob = held
            .blob
            .as_ref()
            .filter(|blob| seen.insert(*blob))
            .and_then(|blob| inventory.blobs.get(blob));
        let (count, bytes) = kinds.entry(&held.kind).or_default();
        (*count, *bytes) =
            (*count + 1, *bytes + held.file.bytes + blob.map_or(0, |blob| blob.bytes));
    }
    let (mut by_kind, mut by_run) = (
        Table::new(["kind", "records", "on disk"]),
        Table::new(["project", "spec", "overrides", "nodes", "last used"]),
    );
    kinds.iter().for_each(|(kind, (count, bytes))| {
        by_kind.push([kind.to_string(), count.to_string(), size(*bytes)])
    });
    for (entry, run) in inventory.runs.iter().rev() {
        let nodes = run
            .keys
            .as_ref()
            .map_or(if entry.is_alive() { "running" } else { "cut short" }.into(), |keys| {
                keys.len().to_string()
            });
        let spec = Path::new(&run.owner.spec)
            .strip_prefix(&run.owner.project)
            .map_or(run.owner.spec.clone(), |path| path.display().to_string());
        let ago =
            format!("{} ago", duration(entry.modified.elapsed().unwrap_or_default().as_secs_f64()));
        by_run.push([run.owner.project.clone(), spec, run.owner.overrides.join(" "), nodes, ago]);
    }
    let (records, blobs, bytes) =
        (inventory.records.len(), inventory.blobs.len(), inventory.bytes());
    let mut text = format!(
        "{}: {} and {}, {} on disk\n",
        store.root().display(),
        counted(records, "record"),
        counted(blobs, "blob"),
        size(bytes)
    );
    text.extend(
        [by_kind, by_run.without_empty_columns()]
            .iter()
            .filter(|table| !table.rows.is_empty())
            .map(|table| format!("\n{}", table.plain())),
    );
    let kinds: serde_json::Value = kinds
        .into_iter()
        .map(|(kind, (records, bytes))| (kind, json!({"records": records, "bytes": bytes})))
        .collect();
    let runs: Vec<_> = inventory.runs.iter().map(|(_, run)| &run.owner).collect();
    (
        json!({"format": layout::FORMAT, "records": records, "blobs": blobs, "bytes": bytes, "kinds": kinds, "runs": runs}),
        text,
        Ok(()),
    )
}

fn verify(store: &Store, options: &Verify, quiet: bool) -> Result<Answer> {
    let inventory = Inventory::take(store);
    inventory.unreadable.iter().take(1).for_each(|file| {
        tracing::warn!(
            "cannot read {}; {} are not checked",
            file.path.display(),
            counted(inventory.unreadable.len(), "such file")
        )
    });
    let mut faults: Vec<(PathBuf, String)> = inventory
        .verify()
        .into_iter()
        .map(|file| (file.path.clone(), "damaged, or without its output".into()))
        .collect();
    let recomputed = if options.recompute > 0 {
        recompute(store, &inventory, options, quiet, &mut faults)?
    } else {
        0
    };
    if options.repair {
        remove(faults.iter().map(|(path, _)| path))?;
    }
    let mut text: String =
        faults.iter().map(|(path, fault)| format!("{}: {fault}\n", path.display())).collect();
    let (records, blobs) = (inventory.records.len(), inventory.blobs.len());
    let fate = if options.repair && !faults.is_empty() { ", now removed" } else { "" };
    text += &format!(
        "Checked {} and {}, and recomputed {recomputed}: {}{fate}.\n",
        counted(records, "record"),
        counted(blobs, "blob"),
        counted(faults.len(), "fault")
    );
    let json = json!({"records": records, "blobs": blobs, "recomputed": recomputed, "repaired": options.repair,
        "faults": faults.iter().map(|(path, fault)| json!({"path": path.to_string_lossy(), "fault": fault})).collect::<Vec<_>>()});
    let is_sound = faults.is_empty() || options.repair;
    Ok((
        json,
        text,
        if is_sound {
            Ok(())
        } else {
            Err(Failure::Check("the cache has faults; --repair removes them".into()))
        },
    ))
}

/// Audits a sample of nodes, and says how many.
fn recompute(
    store: &Store,
    inventory: &Inventory,
    options: &Verify,
    quiet: bool,
    faults: &mut Vec<(PathBuf, String)>,
) -> Result<usize> {
    let mut sessions: Vec<Session> = options
        .specs
        .iter()
        .map(|spec| Session::load(spec, &[], store.root()))
        .collect::<Result<_>>()?;
    if sessions.is_empty() {
        let owners: BTreeMap<_, _> = inventory
            .runs
            .iter()
            .map(|(_, run)| ((&run.owner.spec, &run.owner.overrides), ()))
            .collect();
        sessions.extend(owners.into_keys().filter_map(|(spec, overrides)| {
            Session::load(Path::new(spec), overrides, store.root()).ok()
        }));
    }
    // Ordered by a hash that no sender could have foreseen.
    let (salt, mut candidates) =
        (format!("{:?}", SystemTime::now()), BTreeMap::<Digest, (&Session, Visit)>::new());
    for session in &sessions {
        let visits =
            Executor::new(&session.plan.graph, &session.store).survey(&session.plan.wanted);
        let cached = visits.into_iter().filter(|visit| visit.status == Status::Cached);
        candidates.extend(cached.map(|visit| {
            (
                Digest::of(format!("{salt}{:?}", visit.key.zip(visit.digest)).as_bytes()),
                (session, visit),
            )
        }));
    }
    if candidates.is_empty() {
        return Err(Failure::Input(
            "--recompute needs a spec that has nodes in this cache; name one".into(),
        ));
    }
    let count = options.recompute.min(candidates.len());
    let progress = Progress::new(count, "nodes", count as u64, quiet);
    for (Session { plan, store, .. }, visit) in candidates.into_values().take(count) {
        let kind = &plan.graph.task(visit.node).recipe.kind;
        let fault = match audit::reproduces(&plan.graph, store, &visit) {
            Ok(true) => None,
            Ok(false) => Some(format!(
                "this {kind} comes out differently: it is from another kind of processor, or is false"
            )),
            Err(cause) => Some(format!("this {kind} cannot be computed again: {cause}")),
        };
        let path = visit.key.map(|key| {
            store.root().join(layout::record(
                key,
                visit.digest.filter(|digest| store.pins.get(&key) == Some(digest)),
            ))
        });
        faults.extend(path.zip(fault));
        progress.advance(1, true);
    }
    Ok(count)
}

fn collect(store: &Store, options: &Gc) -> Result<Answer> {
    let mut kept_keys = HashSet::new();
    for spec in &options.keep {
        let Session { plan, store, .. } = Session::load(spec, &[], store.root())?;
        kept_keys.extend(
            Executor::new(&plan.graph, &store)
                .survey(&plan.wanted)
                .iter()
                .filter_map(|visit| visit.key),
        );
    }
    let policy = Policy {
        project: (!options.all_projects).then(|| canonical(Path::new("."))),
        kept_keys,
        kept_specs: options.keep.iter().map(|spec| canonical(spec)).collect(),
        older_than: options.older_than,
        max_bytes: options.max_size,
    };
    let inventory = Inventory::take(store);
    if let Some(file) = inventory.unreadable.first().filter(|_| !options.all_projects) {
        return Err(Failure::work(format!(
            "cannot read {}, so cannot tell what other projects need",
            file.path.display()
        )));
    }
    let sweep = gc::plan(&inventory, &policy);
    if !options.dry_run {
        remove(&sweep.files)?;
    }
    let left = inventory.bytes() - sweep.bytes;
    if options.max_size.is_some_and(|limit| left > limit) {
        tracing::warn!(
            "the rest is kept, in use, or needed by other projects (see --all-projects), so the cache stays above --max-size"
        );
    }
    let (gave, removed) =
        if options.dry_run { ("Would give up", "Would remove") } else { ("Gave up", "Removed") };
    let mut text: String = sweep.forgotten.iter().map(|run| format!("{gave} {run}\n")).collect();
    text += &format!(
        "{removed} {} ({}), leaving {}.\n",
        counted(sweep.records, "record"),
        size(sweep.bytes),
        size(left)
    );
    let json = json!({"dry_run": options.dry_run, "records": sweep.records, "bytes": sweep.bytes, "left": left, "runs": sweep.forgotten});
    Ok((json, text, Ok(())))
}

/// Another process may have been there first.
fn remove<'a>(paths: impl IntoIterator<Item = &'a PathBuf>) -> Result {
    paths.into_iter().try_for_each(|path| match std::fs::remove_file(path) {
        Err(error) if error.kind() != ErrorKind::NotFound => {
            Err(FileError::of("remove", path)(error).into())
        }
        _ => Ok(()),
    })
}
