//! What format 1 stored must open in every release. The fixtures are never made again.

use crate::support::*;

/// The nodes of the fixture's spec.
const NODES: u64 = 32;

fn fixture() -> Project {
    let project = Project::new("");
    copy_folder(format!("{ROOT}/tests/fixtures/format-1").as_ref(), &project.root);
    project
}

#[test]
fn the_cache_opens_whole_and_gives_the_stored_table() {
    let project = fixture();
    project
        .aras(&["cache", "verify"])
        .exits(0)
        .says(&format!("Checked {NODES} records and 1 blob"));
    project.aras(&["cache", "gc"]).exits(0).says("Removed 0 records");
    assert_eq!(project.run(&[])["cached"], NODES);
    project
        .aras(&["diff", "results.arrow", "reports/spec", "--rtol", "0"])
        .exits(0)
        .says(" 0 changed");
}

#[test]
fn the_bundle_opens_whole() {
    let project = fixture();
    let pulled = project
        .aras(&["pull", "spec.yaml", "bundle.tar", "--cache", "new", "--json"])
        .exits(0)
        .json();
    assert_eq!((&pulled["transferred"], &pulled["missing"]), (&NODES.into(), &0.into()));
}
