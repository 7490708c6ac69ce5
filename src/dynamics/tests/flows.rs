//! The accuracy of trajectories of ordinary differential equations.

use super::{assert_close, catalogued, system};

/// A number of about 32 digits, as the sum of two.
#[derive(Clone, Copy)]
struct Wide(f64, f64);

impl Wide {
    fn plus(self, other: Wide) -> Wide {
        let sum = self.0 + other.0;
        let part = sum - self.0;
        let error = (self.0 - (sum - part)) + (other.0 - part) + self.1 + other.1;
        Wide(sum + error, error - ((sum + error) - sum))
    }

    fn times(self, other: Wide) -> Wide {
        let product = self.0 * other.0;
        let error = self.0.mul_add(other.0, -product) + self.0 * other.1 + self.1 * other.0;
        Wide(product, 0.0).plus(Wide(error, 0.0))
    }

    fn scaled(self, factor: f64) -> Wide {
        self.times(Wide(factor, 0.0))
    }
}

/// One step of the Lorenz system, by a Taylor series of 30 terms in wide arithmetic.
fn lorenz_reference(state: &[f64], dt: f64) -> [Wide; 3] {
    let mut series = [0, 1, 2].map(|i| vec![Wide(state[i], 0.0)]);
    for k in 0..30 {
        let [x, y, z] = &series;
        let x_times = |other: &[Wide]| (0..=k).fold(Wide(0.0, 0.0), |sum, j| sum.plus(x[j].times(other[k - j])));
        let slopes = [
            y[k].plus(x[k].scaled(-1.0)).scaled(10.0),
            x[k].scaled(28.0).plus(x_times(z).plus(y[k]).scaled(-1.0)),
            x_times(y).plus(z[k].scaled(-8.0 / 3.0)),
        ];
        let order = (k + 1) as f64;
        let step = Wide(dt / order, (-dt / order).mul_add(order, dt) / order);
        for (terms, slope) in series.iter_mut().zip(slopes) {
            terms.push(slope.times(step));
        }
    }
    series.map(|terms| terms.into_iter().fold(Wide(0.0, 0.0), Wide::plus))
}

#[test]
fn each_lorenz_sample_follows_from_the_last_to_an_ulp() {
    let (lorenz, dt) = catalogued("Lorenz");
    let rows = lorenz.trajectory(dt, 0, 5000).unwrap();
    // The spacing of numbers at each variable's largest values. Rounding the two samples alone
    // can cost one of these.
    let ulps = [16.0, 16.0, 32.0].map(|size| size * f64::EPSILON);
    let mut errors = Vec::new();
    for pair in rows.windows(6).step_by(3) {
        for (i, exact) in lorenz_reference(&pair[..3], dt).iter().enumerate() {
            errors.push(((pair[3 + i] - exact.0) - exact.1).abs() / ulps[i]);
        }
    }
    let worst = errors.iter().copied().fold(0.0, f64::max);
    let rms = (errors.iter().map(|e| e * e).sum::<f64>() / errors.len() as f64).sqrt();
    assert!(worst < 1.5 && rms < 0.3, "worst {worst}, rms {rms}");
}

#[test]
fn round_off_does_not_pile_up_in_an_oscillator() {
    let oscillator = system("x' = v; v' = -x; x(0) = 0; v(0) = 1; observe x");
    let dt = 1.0 / 64.0;
    let exact: Vec<f64> = (0..20_000).map(|k| (f64::from(k) * dt).sin()).collect();
    assert_close(&oscillator.trajectory(dt, 0, 20_000).unwrap(), &exact, 1e-15);
}
