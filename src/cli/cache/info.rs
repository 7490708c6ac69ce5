//! `aras cache info`

use super::Answer;
use crate::engine::layout;
use crate::engine::store::Store;
use crate::markup::Table;
use crate::notation::{counted, duration, size};
use crate::upkeep::inventory::Inventory;
use serde_json::json;
use std::collections::{BTreeMap, HashSet};
use std::path::Path;

pub fn info(store: &Store) -> Answer {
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
