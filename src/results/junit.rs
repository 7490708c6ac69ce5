//! The checks as JUnit XML, which CI systems display.

use std::fmt::Write;

use super::Results;
use super::checks::Verdict;
use crate::markup::escape_xml as escape;
use crate::notation::counted;

/// A test case for each check with bounds, and one for every node having been computed.
pub fn render(results: &Results, verdicts: &[Verdict]) -> String {
    let causes: Vec<_> = results.causes().collect();
    let trouble = causes
        .first()
        .map(|first| format!("{}; the first: {first}", counted(causes.len(), "failure")));
    let mut cases = vec![("every trial ran", trouble)];
    for verdict in verdicts {
        let complaint =
            || format!("expected {}, found {}", verdict.shown_bounds(), verdict.shown_value());
        cases.extend(
            verdict.passed().map(|passed| (verdict.name.as_str(), (!passed).then(complaint))),
        );
    }
    let (suite, failures) = (
        escape(&results.plan.spec.name),
        cases.iter().filter(|(_, failure)| failure.is_some()).count(),
    );
    let counts = format!(r#"tests="{}" failures="{failures}" errors="0""#, cases.len());
    let mut xml = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {counts}>\n  <testsuite name=\"{suite}\" {counts}>\n"
    );
    for (name, failure) in cases {
        let failure = failure.map_or(String::new(), |message| {
            format!(r#"<failure message="{}"/>"#, escape(&message))
        });
        _ = writeln!(
            xml,
            r#"    <testcase classname="{suite}" name="{}">{failure}</testcase>"#,
            escape(name)
        );
    }
    xml + "  </testsuite>\n</testsuites>\n"
}
