//! Which figures a report has: those that the spec lists, or those that suit its shape.

use rayon::prelude::*;

use super::{charts, gallery};
use crate::engine::store::Cache;
use crate::markup::file_name;
use crate::plan::Plan;
use crate::plot::Figure;
use crate::results::Results;
use crate::spec::error::{Result, SpecError};
use crate::spec::layout::FigureLayout;
use crate::spec::settings::names;
use crate::spec::tree::Node;

const GENERAL_KINDS: [&str; 3] = ["sweep", "heatmap", "distribution"];

/// By default, more groups than this are shown as a heat map, not one by one.
pub const MOST_GROUPS: usize = 12;

/// The most panels side by side.
pub const MOST_ABREAST: usize = 3;

/// How many of so many panels go in a row.
pub fn abreast(panels: usize) -> usize {
    if panels == 4 { 2 } else { panels.clamp(1, MOST_ABREAST) }
}

/// A figure with its words.
pub struct Plate {
    /// For its file's name.
    pub stem: String,
    pub title: String,
    pub caption: String,
    pub figure: Figure,
}

pub struct Drawn {
    pub path: String,
    pub title: String,
    pub caption: String,
    pub svg: String,
}

/// The pictures that a figure's `kind` names, each with the position of its metric.
fn pictures(plan: &Plan, kind: &str) -> Vec<(usize, &'static str)> {
    let all = plan.metrics.iter().enumerate().flat_map(|(position, metric)| {
        metric.pictures.iter().map(move |&picture| (position, picture))
    });
    all.filter(|&(position, picture)| picture == kind || plan.metrics[position].name == kind)
        .collect()
}

pub fn validate(plan: &Plan, layout: &FigureLayout, node: &Node) -> Result<()> {
    if !GENERAL_KINDS.contains(&layout.kind.as_str()) && pictures(plan, &layout.kind).is_empty() {
        let own = plan
            .metrics
            .iter()
            .flat_map(|metric| [metric.name].into_iter().chain(metric.pictures.iter().copied()));
        return Err(node.field("kind").locate(SpecError::unknown(
            "kind of figure",
            &layout.kind,
            GENERAL_KINDS.into_iter().chain(own),
        )));
    }
    plan.check_filter(node.get("where"))?;
    names(&layout.value)
        .into_iter()
        .try_for_each(|name| plan.check_column(name, node.field("value")).map(drop))?;
    [(&layout.x, "x"), (&layout.y, "y")].into_iter().try_for_each(|(path, field)| {
        path.iter().try_for_each(|path| plan.check_path(path, node.field(field)))
    })?;
    match &layout.realization {
        Some(choice) if !choice.is_u64() && !gallery::RANKS.iter().any(|rank| choice == rank) => {
            Err(node.field("realization").error(format!(
                "expected the number of a realization, or one of: {}",
                gallery::RANKS.join(", ")
            )))
        }
        _ => Ok(()),
    }
}

pub fn draw_all(results: &Results, cache: &dyn Cache) -> Vec<Drawn> {
    let plan = results.plan;
    let layouts = plan.spec.document.report.figures.clone().unwrap_or_else(|| by_shape(plan));
    let draw = |layout: &FigureLayout| {
        let trials = plan.select(&layout.filter);
        let mut plates = match layout.kind.as_str() {
            _ if trials.is_empty() => Vec::new(),
            "sweep" => charts::sweep(results, layout, &trials),
            "heatmap" => charts::heatmap(results, layout, &trials),
            "distribution" => charts::distribution(results, layout, &trials),
            kind => pictures(plan, kind)
                .into_iter()
                .filter_map(|picture| gallery::plate(results, cache, layout, &trials, picture))
                .collect(),
        };
        if let (Some(title), Some(first)) = (&layout.title, plates.first_mut()) {
            first.title.clone_from(&title.0);
        }
        plates
    };
    let plates: Vec<Plate> = layouts.par_iter().flat_map_iter(draw).collect();
    let finish = |(index, Plate { stem, title, caption, figure }): (usize, Plate)| Drawn {
        path: format!("figures/{:02}-{}.svg", index + 1, file_name(&stem)),
        svg: Figure { title: title.clone(), ..figure }.to_svg(),
        title,
        caption,
    };
    plates.into_par_iter().enumerate().map(finish).collect()
}

/// One overview of the headline values, then each metric's own pictures.
fn by_shape(plan: &Plan) -> Vec<FigureLayout> {
    let trials = Vec::from_iter(0..plan.trials());
    let varying = plan.varying(&trials);
    let swept = varying.iter().filter(|path| path.contains('.')).count();
    let is_numeric = varying
        .iter()
        .filter(|path| path.contains('.'))
        .all(|path| plan.value(&plan.groups[0], path).is_number());
    let overview = match swept {
        1 if is_numeric && plan.partition(&trials, &["target"]).len() <= MOST_GROUPS => "sweep",
        0 | 1 if plan.groups.len() <= MOST_GROUPS => "distribution",
        _ => "heatmap",
    };
    let kinds = [overview].into_iter().chain(plan.metrics.iter().map(|metric| metric.name));
    kinds.map(|kind| FigureLayout { kind: kind.into(), ..FigureLayout::default() }).collect()
}
