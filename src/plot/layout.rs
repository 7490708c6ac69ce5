//! Sizes the panels and places them on a grid.

use super::frame::{Frame, Margins, Slot};
use super::geometry::Rect;
use super::ruler::{Direction, Ruler, is_shared};
use super::text::LINE_HEIGHT;
use super::{Figure, Panel, Scale, Shape};

/// The width a full figure aims for, which is about that of a README on GitHub.
const PAGE_WIDTH: f64 = 900.0;
/// Rather than make panels narrower than this, the figure grows.
const NARROWEST_PANEL: f64 = 100.0;
/// Around the figure and between its panels' margins.
const GAP: f64 = 10.0;

/// The panels in their places.
pub struct Layout<'a> {
    pub frames: Vec<Frame<'a>>,
    /// Spans every plotting area.
    pub plotted: Rect,
    pub width: f64,
    pub height: f64,
}

impl<'a> Layout<'a> {
    /// Lays out the panels, leaving `reserved` pixels of the page's width free.
    pub fn new(figure: &'a Figure, reserved: f64) -> Self {
        let columns = figure.columns.clamp(1, figure.panels.len().max(1));
        let slots = slots(&figure.panels, columns);
        let mut grid = Grid {
            shape: figure.shape,
            room: PAGE_WIDTH - reserved,
            columns: vec![Margins::default(); columns],
            rows: vec![Margins::default(); slots.len().div_ceil(columns)],
        };
        // Margins depend on the ticks, ticks on the panel's size, and that on the margins. They
        // only grow, by whole pixels and up to the longest label, so this settles.
        loop {
            let (layout, needed) = grid.place(&slots);
            if needed == grid {
                return layout;
            }
            grid = needed;
        }
    }
}

#[derive(Clone, PartialEq)]
struct Grid {
    shape: Shape,
    room: f64,
    /// The widest margins in each column; only left and right count.
    columns: Vec<Margins>,
    /// Likewise top and bottom in each row.
    rows: Vec<Margins>,
}

impl Grid {
    /// The usual size of a plotting area.
    fn panel_size(&self) -> (f64, f64) {
        let margins: f64 = self.columns.iter().map(|column| column.left + column.right + GAP).sum();
        let share = ((self.room - GAP - margins) / self.columns.len() as f64).floor();
        let (widest, aspect) = match self.shape {
            Shape::Landscape => (360.0, 0.75),
            Shape::Square => (300.0, 1.0),
            Shape::Strip => (720.0, 0.17),
        };
        let width = share.clamp(NARROWEST_PANEL, widest);
        (width, (width * aspect).round().max(90.0))
    }

    /// The layout on this grid, and the grid that its text needs.
    fn place<'a>(&self, slots: &[Option<Slot<'a>>]) -> (Layout<'a>, Self) {
        let (width, usual_height) = self.panel_size();
        let mut placed = Vec::new();
        let (mut x, mut y) = (GAP, GAP);
        for (row, slots) in slots.chunks(self.columns.len()).enumerate() {
            let heights = slots.iter().flatten().map(|slot| least_height(slot.panel));
            let height = heights.fold(usual_height, f64::max);
            x = GAP;
            y += self.rows[row].top;
            for (column, margins) in self.columns.iter().enumerate() {
                x += margins.left;
                if let Some(Some(slot)) = slots.get(column) {
                    placed.push((row, column, Frame::new(slot, Rect::new((x, y), width, height))));
                }
                x += width + margins.right + GAP;
            }
            y += height + self.rows[row].bottom + GAP;
        }

        let mut label_offsets = vec![0.0; self.columns.len()];
        for (_, column, frame) in placed.iter().filter(|(.., frame)| frame.has_y_label()) {
            label_offsets[*column] = frame.y_label_offset.max(label_offsets[*column]);
        }
        let mut needed = self.clone();
        for (row, column, frame) in &mut placed {
            frame.y_label_offset = frame.y_label_offset.max(label_offsets[*column]);
            let margins = frame.margins();
            let (row, column) = (&mut needed.rows[*row], &mut needed.columns[*column]);
            column.left = column.left.max(margins.left);
            column.right = column.right.max(margins.right);
            row.top = row.top.max(margins.top);
            row.bottom = row.bottom.max(margins.bottom);
        }

        let frames: Vec<Frame> = placed.into_iter().map(|(.., frame)| frame).collect();
        let areas = frames.iter().map(|frame| frame.canvas.area);
        let plotted = areas.reduce(Rect::union).unwrap_or_default();
        (Layout { frames, plotted, width: x, height: y }, needed)
    }
}

/// The height at which every category on the y axis has a line to itself.
fn least_height(panel: &Panel) -> f64 {
    match &panel.y.scale {
        Scale::Categories(names) => names.len() as f64 * LINE_HEIGHT,
        _ => 0.0,
    }
}

fn is_hole(panel: &Panel) -> bool {
    let texts = [&panel.title, &panel.note, &panel.x.label, &panel.y.label];
    panel.marks.is_empty() && texts.iter().all(|text| text.is_empty())
}

/// A slot for each panel but the holes.
fn slots(panels: &[Panel], columns: usize) -> Vec<Option<Slot<'_>>> {
    let x = Ruler::fit_all(panels, Direction::X);
    let y = Ruler::fit_all(panels, Direction::Y);
    let several = panels.iter().filter(|panel| !is_hole(panel)).count() > 1;
    let mut letters = (0..).map(letter).take_while(|_| several);
    let slot = |(index, panel): (usize, &'_ Panel)| {
        if is_hole(panel) {
            return None;
        }
        let below = panels.get(index + columns);
        let beside = (index % columns > 0).then(|| &panels[index - 1]);
        let beside = beside.filter(|other| !is_hole(other) && is_shared(&other.y, &panel.y));
        Some(Slot {
            panel: &panels[index],
            x: x[index],
            y: y[index],
            letter: letters.next().unwrap_or_default(),
            shows_x_label: below.is_none_or(|other| !is_shared(&other.x, &panel.x)),
            shows_y_label: beside.is_none(),
            shows_y_names: beside.is_none_or(|other| other.y.range != panel.y.range),
        })
    };
    panels.iter().enumerate().map(slot).collect()
}

/// a, b, …, z, aa, ab, …
fn letter(index: usize) -> String {
    let mut letters = if index < 26 { String::new() } else { letter(index / 26 - 1) };
    letters.push(char::from(b'a' + (index % 26) as u8));
    letters
}
