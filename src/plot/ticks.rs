//! Chooses round tick values whose labels do not collide.

use super::Scale;
use super::ruler::{Direction, Ruler};
use super::text::{self, SMALL};

/// The font size of a raised exponent.
pub const EXPONENT_SIZE: f64 = 8.5;
/// The numbers of decades that may lie between labels, in order of preference.
const STRIDES: [i32; 11] = [1, 2, 3, 4, 5, 10, 20, 50, 100, 200, 500];

/// The text at a tick.
#[derive(Clone, Default)]
pub struct Label {
    pub base: String,
    pub exponent: String,
}

impl Label {
    pub fn plain(base: String) -> Self {
        Self { base, ..Self::default() }
    }

    pub fn width(&self) -> f64 {
        text::width(&self.base, SMALL) + text::width(&self.exponent, EXPONENT_SIZE)
    }
}

/// The ticks of one axis, as data values.
#[derive(Clone, Default)]
pub struct Ticks {
    pub major: Vec<(f64, Label)>,
    pub minor: Vec<f64>,
}

impl Ticks {
    /// Ticks for an axis `length` pixels long. Categories get one each.
    pub fn new(ruler: Ruler, length: f64, direction: Direction) -> Self {
        let chooser = Chooser { ruler, length, direction };
        match ruler.scale {
            Scale::Linear => chooser.linear(),
            Scale::Log => chooser.log(),
            Scale::Symlog(_) if ruler.low >= 1.0 => chooser.symlog_tail(1.0),
            Scale::Symlog(_) if ruler.high <= -1.0 => chooser.symlog_tail(-1.0),
            Scale::Symlog(_) => chooser.symlog(),
            Scale::Categories(names) => {
                let names = names.iter().enumerate();
                chooser
                    .visible(names.map(|(index, name)| (index as f64, Label::plain(name.clone()))))
            }
        }
    }

    /// The width of the widest label.
    pub fn widest(&self) -> f64 {
        self.major.iter().map(|(_, label)| label.width()).fold(0.0, f64::max)
    }
}

/// `digits` × 10^`exponent`, kept in integers so that labels show no rounding error.
#[derive(Clone, Copy)]
struct Decimal {
    digits: i64,
    exponent: i32,
}

fn decimal(digits: i64, exponent: i32) -> Decimal {
    Decimal { digits, exponent }
}

impl Decimal {
    fn value(self) -> f64 {
        self.digits as f64 * 10f64.powf(self.exponent.into())
    }

    fn positional(self) -> (f64, Label) {
        let Self { digits, exponent } = self;
        let decimals = exponent.min(0).unsigned_abs() as usize;
        let base = match digits {
            0 => "0".to_owned(),
            _ => format!("{:.decimals$}", self.value()),
        };
        (self.value(), Label::plain(base.replace('-', "−")))
    }

    fn scientific(self) -> (f64, Label) {
        if self.digits == 0 {
            return self.positional();
        }
        let digits = self.digits.abs().to_string();
        let sign = if self.digits < 0 { "−" } else { "" };
        let base = match digits.trim_end_matches('0').split_at(1) {
            ("1", "") => format!("{sign}10"),
            (first, "") => format!("{sign}{first}×10"),
            (first, rest) => format!("{sign}{first}.{rest}×10"),
        };
        let exponent = (self.exponent + digits.len() as i32 - 1).to_string().replace('-', "−");
        (self.value(), Label { base, exponent })
    }
}

struct Chooser<'a> {
    ruler: Ruler<'a>,
    length: f64,
    direction: Direction,
}

impl Chooser<'_> {
    fn linear(&self) -> Ticks {
        let (low, high) = self.ruler.limits();
        let wanted = (self.length / self.direction.pick(48.0, 30.0)).clamp(3.0, 9.0);
        // Rounding can merge the limits of a warped axis.
        let least_step = ((high - low) / wanted).max(high.abs() * 1e-15).max(1e-305);
        let first = least_step.log10().floor() as i32 - 1;
        let steps =
            (first..first + 4).flat_map(|exponent| [1, 2, 5].map(|digit| decimal(digit, exponent)));
        let mut chosen: Option<Ticks> = None;
        for step in steps.filter(|step| step.value() >= least_step / 3.0) {
            let [from, to] = [low, high].map(|limit| (limit / step.value()).round() as i64);
            let multiples = (from..=to).map(|index| decimal(index * step.digits, step.exponent));
            let ticks = self.labelled(multiples);
            // A crowded axis is better than one with too few labels to show its scale.
            match chosen {
                Some(denser) if ticks.major.len() < 3 && self.fits(&denser) => return denser,
                Some(denser) if ticks.major.len() < 2 => return self.spaced(denser),
                _ if step.value() >= least_step * 0.999 && self.fits(&ticks) => return ticks,
                _ => chosen = Some(ticks),
            }
        }
        Ticks::default()
    }

    fn log(&self) -> Ticks {
        let (first, last) = (self.ruler.low.floor() as i32, self.ruler.high.ceil() as i32);
        let multiples = |digits: &'static [i64]| {
            (first..=last)
                .flat_map(move |exponent| digits.iter().map(move |&digit| decimal(digit, exponent)))
        };
        let decades = self.ruler.high - self.ruler.low;
        let mut ticks = self.by_stride(|stride| {
            let exponents = (first..=last).filter(|exponent| exponent % stride == 0);
            self.visible(exponents.map(|exponent| decimal(1, exponent).scientific()))
        });
        if decades < 3.0 && ticks.major.len() < 3 {
            let finer = self.labelled(multiples(&[1, 2, 5]));
            if finer.major.len() < 3 && decades < 1.0 {
                return self.linear();
            } else if self.fits(&finer) {
                ticks = finer;
            } else if ticks.major.len() < 2 {
                let coarser = self.labelled(multiples(&[1, 3]));
                ticks = if self.fits(&coarser) { coarser } else { ticks };
            }
        }
        let minor = multiples(match self.length / decades {
            30.0.. => &[1, 2, 3, 4, 5, 6, 7, 8, 9],
            4.0.. => &[1],
            _ => &[],
        });
        ticks.minor = minor.map(Decimal::value).filter(|&value| self.shows(value)).collect();
        ticks
    }

    fn symlog(&self) -> Ticks {
        let (low, high) = self.ruler.limits();
        let first = (self.ruler.scale.linear_within().log10() - 1e-9).ceil() as i32;
        let last = low.abs().max(high.abs()).max(1e-308).log10().ceil() as i32;
        let powers = |stride: i32| {
            let clear_of_zero = |&exponent: &i32| {
                let pair = [decimal(0, 0), decimal(-1, exponent)].map(Decimal::scientific);
                self.are_apart(&pair[0], &pair[1])
            };
            let exponents = (first..=last).filter(|exponent| exponent % stride == 0);
            let exponents: Vec<i32> =
                exponents.filter(|exponent| stride == 1 || clear_of_zero(exponent)).collect();
            let negative = exponents.iter().rev().map(|&exponent| decimal(-1, exponent));
            let positive = exponents.iter().map(|&exponent| decimal(1, exponent));
            let all = negative.chain([decimal(0, 0)]).chain(positive);
            if first >= -2 && last <= 3 {
                self.visible(all.map(Decimal::positional))
            } else {
                self.visible(all.map(Decimal::scientific))
            }
        };
        let every = powers(1);
        if every.major.len() < 2 || self.ruler.high - self.ruler.low < 1.5 {
            return self.linear();
        }
        let mut ticks = self.by_stride(powers);
        if self.length / every.major.len() as f64 >= 4.0 {
            ticks.minor = every.major.iter().map(|&(value, _)| value).collect();
        }
        ticks
    }

    /// Wholly beyond its threshold, a symlog axis is a log axis or the mirror image of one.
    fn symlog_tail(&self, sign: f64) -> Ticks {
        let (low, high) = self.ruler.limits();
        let ruler = Ruler::new(&Scale::Log, (low.abs().log10(), high.abs().log10()));
        let mut ticks = Chooser { ruler, ..*self }.log();
        if sign < 0.0 {
            ticks.minor.iter_mut().for_each(|value| *value = -*value);
            ticks.major.reverse();
            for (value, label) in &mut ticks.major {
                *value = -*value;
                label.base.insert(0, '−');
            }
        }
        ticks.major.retain(|&(value, _)| self.shows(value));
        ticks.minor.retain(|&value| self.shows(value));
        ticks
    }

    /// The ticks of the shortest stride that fits.
    fn by_stride(&self, ticks: impl Fn(i32) -> Ticks) -> Ticks {
        let fitting = STRIDES.into_iter().map(ticks).find(|ticks| self.fits(ticks));
        fitting.unwrap_or_default()
    }

    /// Labels values in one notation, which suits the size of the axis's limits.
    fn labelled(&self, values: impl Iterator<Item = Decimal>) -> Ticks {
        let (low, high) = self.ruler.limits();
        if (1e-3..1e6).contains(&low.abs().max(high.abs())) {
            self.visible(values.map(Decimal::positional))
        } else {
            self.visible(values.map(Decimal::scientific))
        }
    }

    fn visible(&self, ticks: impl Iterator<Item = (f64, Label)>) -> Ticks {
        let major = ticks.filter(|&(value, _)| self.shows(value)).collect();
        Ticks { major, minor: Vec::new() }
    }

    /// Drops each label that would collide with the one before.
    fn spaced(&self, mut ticks: Ticks) -> Ticks {
        ticks.major.dedup_by(|next, kept| !self.are_apart(kept, next));
        ticks
    }

    fn shows(&self, value: f64) -> bool {
        (-1e-6..=1.0 + 1e-6).contains(&self.ruler.fraction(value))
    }

    fn fits(&self, ticks: &Ticks) -> bool {
        ticks.major.windows(2).all(|pair| self.are_apart(&pair[0], &pair[1]))
    }

    fn are_apart(&self, a: &(f64, Label), b: &(f64, Label)) -> bool {
        let distance = (self.ruler.fraction(a.0) - self.ruler.fraction(b.0)).abs() * self.length;
        distance >= self.direction.pick(a.1.width().midpoint(b.1.width()) + 10.0, 19.0)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn ticks(scale: &Scale, low: f64, high: f64, direction: Direction) -> Ticks {
        let ruler = Ruler::new(scale, (scale.warp(low), scale.warp(high)));
        Ticks::new(ruler, 240.0, direction)
    }

    fn labels(scale: Scale, low: f64, high: f64) -> String {
        let spell = |(_, label): &(f64, Label)| match label.exponent.as_str() {
            "" => label.base.clone(),
            exponent => format!("{}^{exponent}", label.base),
        };
        let ticks = ticks(&scale, low, high, Direction::X);
        ticks.major.iter().map(spell).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn linear_ticks_are_round() {
        assert_eq!(labels(Scale::Linear, 0.0, 1.0), "0 0.2 0.4 0.6 0.8 1.0");
        assert_eq!(labels(Scale::Linear, -23.0, 21.0), "−20 −10 0 10 20");
        assert_eq!(labels(Scale::Linear, 0.0, 1.6e-7), "0 5×10^−8 10^−7 1.5×10^−7");
    }

    #[test]
    fn log_ticks_suit_the_span() {
        assert_eq!(labels(Scale::Log, 1e-16, 1.0), "10^−15 10^−12 10^−9 10^−6 10^−3 10^0");
        assert_eq!(labels(Scale::Log, 0.1, 100.0), "10^−1 10^0 10^1 10^2");
        assert_eq!(labels(Scale::Log, 0.4, 12.0), "0.5 1 2 5 10");
        assert_eq!(labels(Scale::Log, 2.9, 6.1), "3 4 5 6");
    }

    #[test]
    fn symlog_ticks_mirror_about_zero() {
        assert_eq!(labels(Scale::Symlog(0.1), -12.0, -0.9), "−10 −5 −2 −1");
        assert_eq!(labels(Scale::Symlog(0.1), -20.0, 2.0), "−10 −1 −0.1 0 0.1 1");
        assert_eq!(labels(Scale::Symlog(1.0), -0.2, 0.2), "−0.2 −0.1 0 0.1 0.2");
    }

    proptest! {
        #[test]
        fn an_axis_has_enough_labels_to_show_its_scale(
            scale in prop::sample::select(vec![Scale::Linear, Scale::Log, Scale::Symlog(1e-3)]),
            direction in any::<bool>(),
            start in -20.0..20.0f64,
            log_decades in -3.0..1.5f64,
        ) {
            let (low, high) = (10f64.powf(start), 10f64.powf(start + 10f64.powf(log_decades)));
            let direction = if direction { Direction::X } else { Direction::Y };
            let count = ticks(&scale, low, high, direction).major.len();
            prop_assert!((2..=13).contains(&count), "{count} labels from {low} to {high}");
        }
    }
}
