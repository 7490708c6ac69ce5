//! What a colleague would say of the results: plain answers for a recording, and known traps.

use indexmap::IndexSet;

use super::labels::title;
use super::settings::{distinct_targets, doubtful_unit};
use super::summary::spread;
use crate::metrics::Unit;
use crate::notation::{counted, number};
use crate::plan::Group;
use crate::results::Results;
use crate::science::statistics::{mean, median};
use crate::spec::layout::Average;

/// Prose suits this many recorded groups; beyond them, the tables say it better.
const MOST_ANSWERED: usize = 4;

/// One group's values, by the name of their column.
struct Findings<'a> {
    results: &'a Results<'a>,
    trials: Vec<usize>,
    group: &'a Group,
}

impl Findings<'_> {
    fn values(&self, column: &str) -> Option<Vec<f64>> {
        Some(self.results.sample(self.results.plan.column(column)?, &self.trials, &[]))
            .filter(|values| !values.is_empty())
    }

    fn shown(&self, column: &str) -> Option<String> {
        Some(spread(&self.values(column)?, Average::Median))
    }

    fn answers(&self) -> Vec<String> {
        let (time, rate) = (self.group.target.unit(Unit::Time), self.group.target.unit(Unit::Rate));
        let horizon = || {
            let (own, last, analogue) =
                (self.shown("vpt")?, self.shown("last_value_vpt")?, self.shown("analogue_vpt")?);
            Some(format!(
                "How far ahead? Forecasts stay valid for {own} {time}. Repeating the last value lasts {last}, and nearest-neighbour analogues {analogue}."
            ))
        };
        let error = || {
            let (open, closed) = (self.shown("one_step_error")?, self.shown("closed_loop_error")?);
            Some(format!(
                "How accurate? One step ahead the error is {open} standard deviations; over the first steps of a closed-loop forecast it is {closed}."
            ))
        };
        let faithfulness = || {
            let (staying, distance, floor) = (
                100.0 * mean(&self.values("on_attractor")?),
                self.shown("wasserstein")?,
                self.shown("wasserstein_floor")?,
            );
            Some(format!(
                "Does a free run stay on the attractor? {staying:.0}% of them do. Their distribution is {distance} from the data's, whose two halves are {floor} apart."
            ))
        };
        let exponents = || {
            let (leading, dimension) = (self.shown("lambda_1")?, self.shown("kaplan_yorke")?);
            Some(format!(
                "How chaotic? The leading exponent is {leading} {rate}, and the Kaplan–Yorke dimension {dimension}."
            ))
        };
        [horizon(), error(), faithfulness(), exponents()].into_iter().flatten().collect()
    }

    fn warnings(&self) -> Vec<String> {
        let Group { target, span, reservoir, training, .. } = self.group;
        let (size, typical) =
            (reservoir.size.0, |column: &str| self.values(column).map(|values| median(&values)));
        let traps = [
            (
                span.steps < size * 3 / 2,
                format!(
                    "The training span, {} steps, is near or below the reservoir's size, {size}. The readout can then fit every sample \
                     and still forecast badly; train on more, or use fewer units.",
                    span.steps
                ),
            ),
            (
                typical("vpt_capped").is_some_and(|share| share > 0.5) && self.results.plan.groups.len() <= MOST_ANSWERED,
                "Most forecasts outlast the horizon, so vpt is only a lower bound; raise metrics.vpt.horizon.".into(),
            ),
            (
                typical("vpt").zip(typical("analogue_vpt")).is_some_and(|(own, rival)| own < rival),
                "Nearest-neighbour analogues forecast further than the model does; try more training samples or a larger reservoir.".into(),
            ),
            (
                target.class.is_none() && typical("on_attractor").is_some_and(|share| share < 0.5),
                "Most free runs stray from the data, so take the long-run figures (exponents, dimension) as rough.".into(),
            ),
            (
                target.class.is_none() && !self.group.selects() && training.ridge.0 == 0.0 && training.cutoff.is_some_and(|cutoff| cutoff.0 < 1e-10),
                "The readout is all but unregularised, which suits clean simulations and rarely measurements; try training.select: auto.".into(),
            ),
        ];
        traps.into_iter().filter(|(applies, _)| *applies).map(|(_, warning)| warning).collect()
    }
}

fn findings<'a>(results: &'a Results) -> impl Iterator<Item = Findings<'a>> {
    let size = results.plan.realizations;
    let groups = results.plan.groups.iter().enumerate();
    groups.map(move |(index, group)| Findings {
        results,
        group,
        trials: (index * size..(index + 1) * size).collect(),
    })
}

/// A newcomer's first questions about a recording, each with the median and range over realizations.
pub fn answers(results: &Results) -> Vec<String> {
    let recorded: Vec<Findings> =
        findings(results).filter(|findings| findings.group.target.class.is_none()).collect();
    let paths = results.plan.varying(&Vec::from_iter(0..results.plan.trials()));
    let labelled = |findings: &Findings| {
        let label = title(results.plan, findings.group, &paths);
        findings
            .answers()
            .into_iter()
            .map(|answer| if label.is_empty() { answer } else { format!("{label}: {answer}") })
            .collect::<Vec<_>>()
    };
    if recorded.len() > MOST_ANSWERED {
        Vec::new()
    } else {
        recorded.iter().flat_map(labelled).collect()
    }
}

pub fn warnings(results: &Results) -> Vec<String> {
    let mut warnings: IndexSet<String> =
        findings(results).flat_map(|findings| findings.warnings()).collect();
    let in_use = distinct_targets(results.plan).filter(|group| group.target.has_catalogued_unit);
    let doubtful: Vec<_> = in_use
        .filter_map(|group| Some((&group.labels[0], doubtful_unit(results, group)?)))
        .collect();
    warnings.extend(doubtful.first().map(|(label, (catalogued, computed))| {
        format!(
            "For {}, the catalogued λ₁ that sets the unit of time is far from the computed one ({label}: {} against {}); see Targets.",
            counted(doubtful.len(), "target"),
            number(*catalogued),
            number(*computed)
        )
    }));
    Vec::from_iter(warnings)
}
