//! The figures that suit any metric: a value against a swept path, a heat map, and a distribution.

use indexmap::IndexMap;

use super::figures::{MOST_GROUPS, PALETTE, Plate, construction_colour};
use super::gallery::title;
use super::summary::{chosen_columns, heading, short_name};
use crate::metrics::Format;
use crate::plan::Plan;
use crate::plot::{
    Axis, Colour, ColourBar, ColourScale, Figure, Glyph, Mark, Panel, Scale, Shape, Style,
};
use crate::results::Results;
use crate::results::checks::names;
use crate::science::statistics::{deviation, maximum, mean, minimum, quantile};
use crate::spec::layout::{Average, FigureLayout};

const GLYPHS: [Glyph; 5] =
    [Glyph::Dot, Glyph::Square, Glyph::Triangle, Glyph::Diamond, Glyph::Cross];

/// A heat map with more rows than this continues in further panels.
const MOST_ROWS: usize = 45;

/// The most panels in a figure, and the most trials drawn as single dots in a panel.
const MOST_PANELS: usize = 36;
const MOST_DOTS: usize = 1000;

/// What the three kinds share.
struct Chart<'a> {
    results: &'a Results<'a>,
    plan: &'a Plan,
    layout: &'a FigureLayout,
    trials: &'a [usize],
    varying: Vec<&'a str>,
    columns: Vec<usize>,
}

impl<'a> Chart<'a> {
    fn new(results: &'a Results, layout: &'a FigureLayout, trials: &'a [usize]) -> Self {
        let plan = results.plan;
        Self {
            results,
            plan,
            layout,
            trials,
            varying: plan.varying(trials),
            columns: chosen_columns(plan, &names(&layout.value)),
        }
    }

    fn values(&self, column: usize, trials: &[usize]) -> Vec<f64> {
        self.results
            .sample(column, trials, &[])
            .into_iter()
            .filter(|value| value.is_finite())
            .collect()
    }

    fn is_logarithmic(&self, column: usize) -> bool {
        self.layout.log.unwrap_or_else(|| {
            let values = self.values(column, self.trials);
            self.plan.columns[column].1.format == Format::Logarithmic
                && minimum(&values) > 0.0
                && maximum(&values) > 5.0 * minimum(&values)
        })
    }

    fn value_axis(&self, column: usize) -> Axis {
        let (column, is_logarithmic) = (&self.plan.columns[column].1, self.is_logarithmic(column));
        let axis = Axis::new(heading(self.plan, column));
        match column.format {
            _ if is_logarithmic => axis.scale(Scale::Log),
            Format::Share => axis.range(-0.04, 1.04),
            _ => axis,
        }
    }

    /// The varying paths that are not `used` for something else.
    fn others(&self, used: &[&str]) -> Vec<&'a str> {
        self.varying.iter().copied().filter(|path| !used.contains(path)).collect()
    }

    /// The trials of each panel, under its title.
    fn facets(&self, paths: &[&str]) -> Vec<(String, Vec<usize>)> {
        let parts = self.plan.partition(self.trials, paths).into_values().take(MOST_PANELS);
        parts.map(|part| (title(self.plan, self.plan.group(part[0]), paths), part)).collect()
    }

    fn labels(&self, trials: &[usize], path: &str) -> IndexMap<String, Vec<usize>> {
        self.plan
            .partition(trials, &[path])
            .into_iter()
            .map(|(mut labels, part)| (labels.remove(0), part))
            .collect()
    }

    /// Where each value of a path goes along an axis: at its number, if all are numbers.
    fn positions(&self, path: &str) -> (Axis, IndexMap<String, f64>) {
        let (axis, labels) = (
            Axis::new(short_name(path)),
            Vec::from_iter(self.labels(self.trials, path).into_keys()),
        );
        let Ok(numbers) = labels.iter().map(|label| label.parse()).collect::<Result<Vec<f64>, _>>()
        else {
            return (
                axis.scale(Scale::Categories(labels.clone())),
                labels.into_iter().zip((0..).map(f64::from)).collect(),
            );
        };
        let positive: Vec<f64> = numbers.iter().copied().filter(|&number| number > 0.0).collect();
        // Values that crowd towards zero were meant for a logarithmic axis.
        let is_geometric = minimum(&numbers) >= 0.0
            && maximum(&positive) >= 30.0 * minimum(&positive)
            && quantile(&positive, 0.5) < maximum(&positive) / 4.0;
        match (is_geometric, positive.len() == numbers.len()) {
            (true, true) => (axis.scale(Scale::Log), labels.into_iter().zip(numbers).collect()),
            (true, false) => (
                axis.scale(Scale::Categories(labels.clone())),
                labels.into_iter().zip((0..).map(f64::from)).collect(),
            ),
            (false, _) => (axis, labels.into_iter().zip(numbers).collect()),
        }
    }

    fn plate(&self, stem: &str, title: String, caption: String, figure: Figure) -> Vec<Plate> {
        Vec::from_iter((!figure.panels.is_empty()).then(|| Plate {
            stem: stem.into(),
            title,
            caption,
            figure,
        }))
    }
}

fn abreast(panels: usize) -> usize {
    if panels == 4 { 2 } else { panels.clamp(1, 3) }
}

pub fn sweep(results: &Results, layout: &FigureLayout, trials: &[usize]) -> Vec<Plate> {
    let chart = Chart::new(results, layout, trials);
    let swept = chart
        .varying
        .iter()
        .copied()
        .filter(|path| path.contains('.'))
        .max_by_key(|path| chart.labels(trials, path).len());
    let x =
        layout.x.as_deref().or(swept).or(chart.varying.first().copied()).unwrap_or("realization");
    let others = chart.others(&[x]);
    let few = |path: &&str| chart.labels(trials, path).len() <= PALETTE.len();
    let by_colour = others
        .iter()
        .copied()
        .find(|path| *path == "construction")
        .or(others.iter().copied().rfind(few))
        .unwrap_or("construction");
    let style = |(index, part): (usize, &Vec<usize>)| {
        let colour = if by_colour == "construction" {
            construction_colour(chart.plan, part[0])
        } else {
            PALETTE[(index + 3) % PALETTE.len()]
        };
        (
            title(chart.plan, chart.plan.group(part[0]), &[by_colour]),
            Style::new(GLYPHS[index % GLYPHS.len()], colour).size(2.8),
        )
    };
    let series = chart.labels(trials, by_colour);
    let legend: Vec<(String, Style)> = series.values().enumerate().map(style).collect();
    let ((axis, positions), facets) =
        (chart.positions(x), chart.facets(&chart.others(&[x, by_colour])));

    let panel = |column: usize, (name, part): &(String, Vec<usize>)| {
        let (mut under, mut over) = (Vec::new(), Vec::new());
        for (label, members) in chart.labels(part, by_colour) {
            let style = legend[series.get_index_of(&label).unwrap_or(0)].1;
            let mut samples: Vec<(f64, Vec<f64>)> = chart
                .labels(&members, x)
                .iter()
                .map(|(at, trials)| (positions[at], chart.values(column, trials)))
                .collect();
            samples.sort_by(|a, b| a.0.total_cmp(&b.0));
            let band = |(at, values): &(f64, Vec<f64>)| match layout.stat {
                Average::Median => (*at, quantile(values, 0.25), quantile(values, 0.75)),
                Average::Mean => {
                    (*at, mean(values) - deviation(values), mean(values) + deviation(values))
                }
            };
            under.push(Mark::Band {
                spans: samples.iter().map(band).collect(),
                colour: style.colour,
            });
            let dots = samples
                .iter()
                .flat_map(|(at, values)| values.iter().map(move |&value| (*at, value)));
            under.extend((part.len() <= MOST_DOTS).then(|| Mark::Points {
                points: dots.collect(),
                style: Style::new(Glyph::Dot, style.colour).size(1.2).opacity(0.35),
            }));
            let centres: Vec<(f64, f64)> =
                samples.iter().map(|(at, values)| (*at, layout.stat.of(values))).collect();
            over.push(Mark::Line { points: centres.clone(), style });
            over.extend((centres.len() <= 30).then_some(Mark::Points { points: centres, style }));
        }
        Panel {
            title: name.clone(),
            x: axis.clone(),
            y: chart.value_axis(column),
            marks: [under, over].concat(),
            ..Panel::default()
        }
    };
    let panels: Vec<Panel> = chart
        .columns
        .iter()
        .flat_map(|&column| facets.iter().map(move |facet| (column, facet)))
        .map(|(column, facet)| panel(column, facet))
        .collect();
    let columns = abreast(if facets.len() > 1 { facets.len() } else { panels.len() });
    let band =
        if layout.stat == Average::Mean { "one standard deviation" } else { "the middle half" };
    let caption = format!(
        "Lines join the {} over realizations, and bands cover {band}. Faint dots, where there is room, are single trials.",
        layout.stat.name()
    );
    chart.plate(
        "sweep",
        format!("Across {x}"),
        caption,
        Figure { columns, panels, legend, ..Figure::default() },
    )
}

pub fn distribution(results: &Results, layout: &FigureLayout, trials: &[usize]) -> Vec<Plate> {
    let chart = Chart::new(results, layout, trials);
    let paths = match (layout.x.as_deref(), &chart.varying[..]) {
        (Some(x), _) => vec![x],
        (None, []) => vec!["construction"],
        (None, varying) => varying.to_vec(),
    };
    let groups = chart.plan.partition(trials, &paths);
    let names = paths.iter().map(|path| short_name(path)).collect::<Vec<_>>().join(", ");
    let x = Axis::new(names)
        .scale(Scale::Categories(groups.keys().map(|labels| labels.join(", ")).collect()));
    let panel = |&column: &usize| {
        let mut marks = Vec::new();
        for (at, part) in (0..).map(f64::from).zip(groups.values()) {
            for members in chart.labels(part, "construction").values() {
                let values = chart.values(column, members);
                let shown = values.iter().step_by(values.len().div_ceil(MOST_DOTS).max(1));
                // Steps of the golden ratio spread any number of dots evenly.
                let points = (0..).zip(shown).map(|(index, &value)| {
                    (at + 0.5 * ((0.5 + 0.618 * f64::from(index)).fract() - 0.5), value)
                });
                let style = Style::new(Glyph::Dot, construction_colour(chart.plan, members[0]))
                    .size(2.4)
                    .opacity(0.75);
                marks.push(Mark::Points { points: points.collect(), style });
            }
            let centre = layout.stat.of(&chart.values(column, part));
            marks.push(Mark::Line {
                points: vec![(at - 0.34, centre), (at + 0.34, centre)],
                style: Style::new(Glyph::Solid, Colour::BLACK),
            });
        }
        Panel { x: x.clone(), y: chart.value_axis(column), marks, ..Panel::default() }
    };
    let panels: Vec<Panel> = chart.columns.iter().map(panel).collect();
    let (columns, shape) = if groups.len() > MOST_GROUPS {
        (1, Shape::Strip)
    } else {
        (abreast(panels.len()), Shape::Landscape)
    };
    let caption = format!(
        "A dot for each trial, in its construction's colour, and a bar at the {}.",
        layout.stat.name()
    );
    chart.plate(
        "distribution",
        "Every trial".into(),
        caption,
        Figure { columns, panels, shape, ..Figure::default() },
    )
}

pub fn heatmap(results: &Results, layout: &FigureLayout, trials: &[usize]) -> Vec<Plate> {
    let chart = Chart::new(results, layout, trials);
    // Many targets make the rows; otherwise the last two swept paths span the map.
    let mut spare: Vec<&str> =
        chart.others(&[layout.x.as_deref().unwrap_or(""), layout.y.as_deref().unwrap_or("")]);
    let has_many_targets = chart.labels(trials, "target").len() > MOST_GROUPS;
    spare.sort_by_key(|path| has_many_targets && *path == "target");
    let y = layout.y.as_deref().or_else(|| spare.pop()).unwrap_or("target");
    let x = layout.x.as_deref().or_else(|| spare.pop()).unwrap_or("construction");
    let across: Vec<String> = chart.labels(trials, x).into_keys().collect();
    let facets = chart.facets(&chart.others(&[x, y]));

    let figure = |&column: &usize| {
        let mut panels = Vec::new();
        for (name, part) in &facets {
            let cells = |members: &Vec<usize>| {
                let parts = chart.labels(members, x);
                across
                    .iter()
                    .map(|label| {
                        parts
                            .get(label)
                            .map_or(f64::NAN, |cell| layout.stat.of(&chart.values(column, cell)))
                    })
                    .collect()
            };
            let mut rows: Vec<Row> = chart
                .labels(part, y)
                .into_iter()
                .map(|(label, members)| Row {
                    label,
                    class: class(chart.plan, members[0]),
                    cells: cells(&members),
                })
                .collect();
            let is_listing = y == "target" && has_many_targets;
            if is_listing {
                let last = |row: &Row| {
                    row.cells
                        .last()
                        .copied()
                        .filter(|value| !value.is_nan())
                        .unwrap_or(f64::NEG_INFINITY)
                };
                rows.sort_by(|a, b| a.class.cmp(&b.class).then(last(b).total_cmp(&last(a))));
            } else if y.contains('.') {
                // A swept value grows upwards.
                rows.reverse();
            }
            for class in rows.chunk_by(|a, b| !is_listing || a.class == b.class) {
                for rows in class.chunks(class.len().div_ceil(class.len().div_ceil(MOST_ROWS))) {
                    let labels = rows.iter().map(|row| row.label.clone()).collect();
                    panels.push(Panel {
                        title: [name.as_str(), if is_listing { rows[0].class.1 } else { "" }]
                            .iter()
                            .filter(|part| !part.is_empty())
                            .copied()
                            .collect::<Vec<_>>()
                            .join(", "),
                        x: Axis::new(short_name(x)).scale(Scale::Categories(across.clone())),
                        y: if is_listing { Axis::default() } else { Axis::new(short_name(y)) }
                            .scale(Scale::Categories(labels)),
                        marks: vec![Mark::Cells {
                            values: rows.iter().map(|row| row.cells.clone()).collect(),
                            outline_above: layout.outline.map(|limit| limit.0),
                        }],
                        ..Panel::default()
                    });
                }
            }
        }
        let (name, label) = (
            &chart.plan.columns[column].1.name,
            heading(chart.plan, &chart.plan.columns[column].1),
        );
        let scale =
            if chart.is_logarithmic(column) { ColourScale::Log } else { ColourScale::Linear };
        let outline = layout.outline.map_or(String::new(), |limit| {
            format!(" The outline encloses the cells above {}.", crate::notation::number(limit.0))
        });
        let caption = format!(
            "Each cell is the {} over realizations; a grey one has no value.{outline}",
            layout.stat.name()
        );
        let figure = Figure {
            columns: abreast(panels.len()),
            panels,
            shape: Shape::Square,
            colour_bar: Some(ColourBar { label, scale }),
            ..Figure::default()
        };
        chart.plate(&format!("heatmap-{name}"), format!("{name} by {y} and {x}"), caption, figure)
    };
    chart.columns.iter().flat_map(figure).collect()
}

struct Row {
    label: String,
    class: (u8, &'static str),
    cells: Vec<f64>,
}

/// The rank and the name of a trial's class of target.
fn class(plan: &Plan, trial: usize) -> (u8, &'static str) {
    plan.group(trial)
        .target
        .class
        .map_or((u8::MAX, "recorded"), |class| (class as u8, class.name()))
}
