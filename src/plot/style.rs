//! How lines and markers look.

use std::fmt;

/// The look of a line or a set of markers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Style {
    /// The stroke or fill.
    pub colour: Colour,
    /// The dash pattern or marker shape.
    pub glyph: Glyph,
    /// Line width or marker radius, in pixels.
    pub size: f64,
    /// From 0 (invisible) to 1.
    pub opacity: f64,
}

impl Style {
    /// An opaque style of a size that suits the glyph.
    pub fn new(glyph: Glyph, colour: Colour) -> Self {
        Self { colour, glyph, size: if glyph.is_line() { 1.4 } else { 2.8 }, opacity: 1.0 }
    }

    /// The style with another line width or marker radius.
    pub fn size(self, size: f64) -> Self {
        Self { size, ..self }
    }

    /// The style with another opacity.
    pub fn opacity(self, opacity: f64) -> Self {
        Self { opacity, ..self }
    }
}

/// A dash pattern or a marker shape.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Glyph {
    /// An unbroken line.
    Solid,
    /// A dashed line.
    Dashed,
    /// A dotted line.
    Dotted,
    /// A disc.
    Dot,
    /// A diagonal cross.
    Cross,
    /// A filled square.
    Square,
    /// A filled triangle, pointing up.
    Triangle,
    /// A filled square on its corner.
    Diamond,
}

impl Glyph {
    pub(super) fn is_line(self) -> bool {
        matches!(self, Self::Solid | Self::Dashed | Self::Dotted)
    }
}

/// An sRGB colour. The hues are Okabe and Ito's, which colour-blind readers can tell apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Colour(pub(super) u32);

impl Colour {
    /// Black.
    pub const BLACK: Self = Self(0x000000);
    /// A middle grey.
    pub const GREY: Self = Self(0x808080);
    /// A grey for backdrops.
    pub const LIGHT_GREY: Self = Self(0xc8c8c8);
    /// Orange.
    pub const ORANGE: Self = Self(0xe69f00);
    /// Sky blue.
    pub const SKY: Self = Self(0x56b4e9);
    /// Bluish green.
    pub const GREEN: Self = Self(0x009e73);
    /// Yellow.
    pub const YELLOW: Self = Self(0xf0e442);
    /// Blue.
    pub const BLUE: Self = Self(0x0072b2);
    /// Vermilion.
    pub const VERMILION: Self = Self(0xd55e00);
    /// Reddish purple.
    pub const PURPLE: Self = Self(0xcc79a7);
}

impl fmt::Display for Colour {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "#{:06x}", self.0)
    }
}
