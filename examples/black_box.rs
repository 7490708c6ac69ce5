//! Probes a reservoir known only by its response, then trains it on Lorenz and lets it run.
//!
//! Run with `cargo run --release --example black_box`.

use aras::{BlackBox, InputDesign, Model, ProbeSettings, Scaling, Seed, Training};

/// Stands in for a device: a ring of sine units, each with its own sensitivity to the input.
struct Ring {
    size: usize,
}

impl BlackBox for Ring {
    fn size(&self) -> usize {
        self.size
    }

    fn step(&self, state: &[f64], input: &[f64], next: &mut [f64]) {
        // Fixed imperfections, between −1 and 1.
        let flaw =
            |unit: usize, kind: usize| ((unit * unit + 31 * kind * unit + kind) as f64).sin();
        for (unit, next) in next.iter_mut().enumerate() {
            let links = (1..=12).map(|k| 0.08 * flaw(unit, k) * state[(unit + k * k) % self.size]);
            let drive = (2.0 + flaw(unit, 20)) * input[unit];
            *next = (links.sum::<f64>() + drive + 0.3 * flaw(unit, 21)).sin();
        }
    }
}

fn main() -> Result<(), aras::Error> {
    const DT: f64 = 0.015;
    let raw = aras::simulate("Lorenz", DT, 7000)?;
    let series = Scaling::fit(&raw)?.apply(&raw);

    let (device, seed) = (Ring { size: 121 }, Seed::default());
    let linearisation = aras::probe(&device, 3, &ProbeSettings::default(), seed)?;
    let input_layer = InputDesign::new(3).probed(&linearisation, seed)?;
    let model = Model::train(device, input_layer, &series, &Training::default())?;

    let forecast = model.forecast(&series.slice(0..4000), 3000)?;
    let is_close = |step: &usize| (forecast[(*step, 0)] - series[(4000 + step, 0)]).abs() < 0.2;
    let valid = (0..forecast.rows()).take_while(is_close).count();
    println!("The forecast follows x for {valid} steps, or {:.1} time units.", valid as f64 * DT);
    Ok(())
}
