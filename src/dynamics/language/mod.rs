//! The equation language: text becomes tokens, then statements, then a model.

mod functions;
mod lexer;
mod parser;
mod resolve;
mod syntax;

use super::ParseError;
use super::model::Model;

/// Bounds the size of the graph, and so the time that any later pass takes.
const MAX_BYTES: usize = 1 << 16;

/// Compiles `text`, with `overrides` in place of its parameters' values.
pub fn compile(text: &str, overrides: &[(String, f64)]) -> Result<Model, ParseError> {
    if text.len() > MAX_BYTES {
        let message = format!("the equations are longer than {MAX_BYTES} bytes");
        return Err(ParseError::new(&(0..0), message));
    }
    let statements = parser::parse(&lexer::tokenize(text)?)?;
    resolve::resolve(&statements, overrides)
}
