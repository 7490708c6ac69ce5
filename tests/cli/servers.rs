//! Sharing through real servers on loopback, which `.ci/run` starts.

use crate::sharing::author;
use crate::support::*;

fn setting(name: &str) -> String {
    std::env::var(name).unwrap_or_else(|_| panic!("{name} is not set; .ci/run shows how"))
}

fn with_s3(project: &Project, arguments: &[&str]) -> Outcome {
    let mut command = project.command(arguments);
    command
        .env("AWS_ENDPOINT_URL", setting("TEST_S3_ENDPOINT"))
        .env("AWS_ACCESS_KEY_ID", "dummy-id")
        .env("AWS_SECRET_ACCESS_KEY", "dummy-secret");
    let outcome = Outcome::of(command.output().unwrap());
    assert!(!(outcome.stdout.clone() + &outcome.stderr).contains("dummy-"), "{outcome:?}");
    outcome
}

#[test]
#[ignore = "needs an S3 server with a bucket named aras"]
fn over_a_thousand_objects_go_through_s3() {
    let spec = SMALL.replace("realizations: 2", "realizations: 56");
    let (author, reader) = (Project::new(&spec), Project::new(&spec));
    let nodes = author.run(&[])["computed"].clone();
    assert!(nodes.as_u64().unwrap() > 1000);
    let remote = format!("s3://aras/a prefix/{}", std::process::id());
    let push = || {
        with_s3(&author, &["push", "spec.yaml", &remote, "--json", "-vv"]).exits(0).json()["transferred"].clone()
    };
    assert_eq!([push(), push()], [nodes, 0.into()]);
    assert_eq!(
        with_s3(&reader, &["run", "spec.yaml", "--json", "--remote", &remote]).exits(0).json()["computed"],
        0
    );
    assert!(reader.tables() == author.tables());
    assert!(!reader.read("reports/spec/run.json").contains("dummy-"));
    with_s3(&author, &["push", "spec.yaml", "s3://no-such-bucket"]).exits(3);
    with_s3(&reader, &["pull", "spec.yaml", "s3://aras/nothing-here"]).exits(3);
}

#[test]
#[ignore = "needs a static file server"]
fn a_pushed_folder_is_served_over_http() {
    let (author, reader, name) = (author(), Project::new(SMALL), std::process::id().to_string());
    let folder = std::path::Path::new(&setting("TEST_HTTP_FOLDER")).join(&name);
    author.aras(&["push", "spec.yaml", folder.to_str().unwrap()]).exits(0);
    let remote = format!("{}/{name}/", setting("TEST_HTTP_URL"));
    flip_a_byte(&files(&folder.join("blobs"))[0]);
    reader.aras(&["pull", "spec.yaml", &remote]).exits(0).says("1 corrupt object skipped");
    author.aras(&["push", "spec.yaml", folder.to_str().unwrap()]).exits(0);
    reader.aras(&["pull", "spec.yaml", &remote]).exits(0).says("Pulled 1 node ");
    assert_eq!(reader.run(&[])["computed"], 0);
    assert!(reader.tables() == author.tables());
    reader.aras(&["pull", "spec.yaml", &format!("{remote}elsewhere")]).exits(3);
}
