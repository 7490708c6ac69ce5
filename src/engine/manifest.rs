//! A note in the cache of what each run used, from which later reruns are explained.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::execute::Visit;
use super::graph::Graph;
use super::key::{Digest, Key, Recipe};
use super::record::{seal, unseal};
use super::store::Store;
use crate::files::FileError;

const MAGIC: &[u8] = b"aras run 1\n";

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Manifest {
    /// The spec's absolute path.
    pub spec: String,
    pub overrides: Vec<String>,
    /// The recipes, as JSON.
    recipes: String,
    /// For each seed, the number of realizations.
    pub realizations: BTreeMap<u64, u64>,
    pub keys: Vec<Key>,
}

impl Manifest {
    pub fn new(spec: String, overrides: Vec<String>, graph: &Graph, visits: &[Visit]) -> Self {
        let recipes: Vec<&Recipe> = graph.tasks().iter().map(|task| &task.recipe).collect();
        let mut realizations = BTreeMap::new();
        for (seed, realization) in graph.ids().filter_map(|id| graph.node(id).draw) {
            let count = realizations.entry(seed).or_default();
            *count = (realization + 1).max(*count);
        }
        let keys = visits
            .iter()
            .filter(|visit| visit.digest.is_some())
            .filter_map(|visit| visit.key)
            .collect();
        let recipes = serde_json::to_string(&recipes).expect("recipes are plain data");
        Self { spec, overrides, recipes, realizations, keys }
    }

    pub fn recipes(&self) -> Vec<Recipe> {
        serde_json::from_str(&self.recipes).unwrap_or_default()
    }

    /// Replaces the manifest of the same spec and overrides.
    pub fn save(&self, store: &Store) -> Result<(), FileError> {
        let overrides = Digest::of(self.overrides.join("\0").as_bytes());
        let name = format!("{}-{:.16}", prefix(&self.spec), overrides.to_string());
        store.write(&store.root().join("runs").join(name), &seal(MAGIC, self))
    }

    /// The latest run of this spec, or else of any.
    pub fn latest(store: &Store, spec: &str) -> Option<Self> {
        let own = prefix(spec);
        let rank = |entry: fs::DirEntry| {
            let is_own = entry.file_name().to_string_lossy().starts_with(&own);
            Some(((is_own, entry.metadata().ok()?.modified().ok()?), entry.path()))
        };
        let entries = fs::read_dir(store.root().join("runs")).ok()?;
        let mut ranked: Vec<(_, PathBuf)> = entries.flatten().filter_map(rank).collect();
        ranked.sort();
        ranked.iter().rev().find_map(|(_, path)| unseal(MAGIC, &fs::read(path).ok()?))
    }
}

fn prefix(spec: &str) -> String {
    format!("{:.16}", Digest::of(spec.as_bytes()).to_string())
}
