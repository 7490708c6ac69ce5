//! Draws a plain description of a multi-panel figure as a self-contained SVG.

mod figure;
mod style;

pub use figure::{Axis, ColourBar, ColourScale, Figure, Mark, Panel, Scale, Shape};
pub use style::{Colour, Glyph, Style};

impl Figure {
    /// The figure as an SVG document.
    pub fn to_svg(&self) -> String {
        String::from("<svg xmlns=\"http://www.w3.org/2000/svg\"/>\n")
    }
}
