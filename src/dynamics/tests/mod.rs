//! Tests of the module, through its public interface where that can reach.

mod flows;

use super::{System, catalogue};

fn system(text: &str) -> System {
    System::parse(text, &[]).unwrap_or_else(|error| panic!("{error:?} in {text}"))
}

fn catalogued(name: &str) -> (System, f64) {
    let entry = catalogue::find(name).unwrap();
    (system(entry.text), entry.period / 100.0)
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    for (index, (a, b)) in found.iter().zip(expected).enumerate() {
        assert!((a - b).abs() <= tolerance, "at {index}: {a}, not {b}");
    }
}
