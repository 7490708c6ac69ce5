//! Statements as they are written, before names mean anything.

use std::fmt;

/// Bytes of the text.
pub type Span = std::ops::Range<usize>;

/// An item of an expression in postfix order, which no pass needs recursion to read.
#[derive(Clone, Copy, Debug)]
pub enum Term<'a> {
    Number(f64),
    Name(&'a str),
    /// `x[n]`.
    Current(&'a str),
    /// A function or a delayed variable, and its number of arguments.
    Call(&'a str, usize),
    Negate,
    Operator(char),
}

/// What a statement defines.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Parameter,
    Derivative,
    Next,
    Initial,
    Helper,
    Observable,
}

#[derive(Debug)]
pub struct Statement<'a> {
    pub kind: Kind,
    pub name: &'a str,
    pub name_span: Span,
    pub terms: Vec<(Term<'a>, Span)>,
    pub value_span: Span,
}

/// The canonical form. Cache keys depend on it.
impl fmt::Display for Statement<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.name;
        match self.kind {
            Kind::Parameter | Kind::Initial => return Ok(()),
            Kind::Derivative => write!(f, "{name}' =")?,
            Kind::Next => write!(f, "{name}[n+1] =")?,
            Kind::Helper => write!(f, "{name} =")?,
            Kind::Observable => write!(f, "observe {name} =")?,
        }
        for (term, _) in &self.terms {
            match term {
                Term::Number(value) => write!(f, " {value:e}")?,
                Term::Name(name) | Term::Current(name) => write!(f, " {name}")?,
                Term::Call(name, arguments) => write!(f, " {name}:{arguments}")?,
                Term::Negate => write!(f, " ~")?,
                Term::Operator(symbol) => write!(f, " {symbol}")?,
            }
        }
        writeln!(f)
    }
}
