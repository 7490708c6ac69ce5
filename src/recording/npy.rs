//! NumPy's `.npy` format: a Python dictionary as a header, then the raw array.
//!
//! Plain arrays need three fixed fields of the header. Reading only those keeps a general parser
//! of Python literals, whose work nesting can blow up, away from damaged files.

use super::error::{Problem, quote};
use super::table::{self, Kind, Rows, Series, Table};

pub const MAGIC: &[u8] = b"\x93NUMPY";

pub fn read(bytes: &[u8], transpose: bool) -> Result<Table, Problem> {
    let unreadable = || Problem::damaged(".npy", "its header is unreadable");
    let (header, data) = split_header(bytes).ok_or_else(unreadable)?;
    let element = Element::new(field(&header, "descr").ok_or_else(unreadable)?)?;
    let shape = shape(&header).ok_or_else(unreadable)?;
    let is_column_major = match field(&header, "fortran_order") {
        Some(text) if text.starts_with("True") => true,
        Some(text) if text.starts_with("False") => false,
        _ => return Err(unreadable()),
    };
    let (rows, columns) = match shape[..] {
        [rows] => (rows, 1),
        [rows, columns] => (rows, columns),
        _ => {
            return Err(Problem::new(
                format!("the array has {} dimensions", shape.len()),
                "save an array of shape (samples,) or (samples, variables)",
            ));
        }
    };
    let promised = rows.saturating_mul(columns).saturating_mul(element.size);
    if promised != data.len() {
        let found = data.len();
        let detail = format!("its shape {shape:?} does not fit its {found} bytes of data");
        return Err(Problem::damaged(".npy", detail));
    }

    let (rows, columns) = if transpose { (columns, rows) } else { (rows, columns) };
    table::check_size(rows, columns)?;
    let (row_stride, column_stride) =
        if is_column_major == transpose { (columns, 1) } else { (1, rows) };
    let series = (0..columns).map(|column| {
        let values = (0..rows).map(|row| {
            let start = (row * row_stride + column * column_stride) * element.size;
            element.value(&data[start..start + element.size])
        });
        Series::of_kind(Kind::Numbers, values.collect())
    });
    Ok(Table::new(series.collect(), Rows::Counted(rows)))
}

fn split_header(bytes: &[u8]) -> Option<(String, &[u8])> {
    let (length, rest) = match bytes.strip_prefix(MAGIC)? {
        [1, _, a, b, rest @ ..] => (u32::from_le_bytes([*a, *b, 0, 0]), rest),
        [2 | 3, _, a, b, c, d, rest @ ..] => (u32::from_le_bytes([*a, *b, *c, *d]), rest),
        _ => return None,
    };
    let (header, data) = rest.split_at_checked(length as usize)?;
    Some((String::from_utf8_lossy(header).replace('"', "'"), data))
}

/// The header from the value of `key` on.
fn field<'a>(header: &'a str, key: &str) -> Option<&'a str> {
    let (_, rest) = header.split_once(&format!("'{key}'"))?;
    Some(rest.trim_start().strip_prefix(':')?.trim_start())
}

fn shape(header: &str) -> Option<Vec<usize>> {
    let (lengths, _) = field(header, "shape")?.strip_prefix('(')?.split_once(')')?;
    lengths
        .split(',')
        // Python 2 wrote long integers as `100L`.
        .map(|length| length.trim().trim_end_matches('L'))
        .filter(|length| !length.is_empty())
        .map(|length| length.parse().ok())
        .collect()
}

struct Element {
    size: usize,
    is_big_endian: bool,
    from_bits: fn(u64) -> f64,
}

impl Element {
    fn new(descr: &str) -> Result<Self, Problem> {
        let unsupported = |held: &str| {
            Problem::new(
                format!("the array holds {held}, not integers or floats of up to 64 bits"),
                "save a plain array of real numbers, such as `array.astype(float)`",
            )
        };
        let Some((descr, _)) = descr.strip_prefix('\'').and_then(|d| d.split_once('\'')) else {
            return Err(unsupported("records with named fields"));
        };
        let (size, from_bits): (_, fn(u64) -> f64) =
            match descr.trim_start_matches(['<', '>', '|', '=']) {
                "f8" => (8, f64::from_bits),
                "f4" => (4, |bits| f32::from_bits(bits as u32).into()),
                "f2" => (2, half_precision),
                "i8" => (8, |bits| bits as i64 as f64),
                "i4" => (4, |bits| (bits as i32).into()),
                "i2" => (2, |bits| (bits as i16).into()),
                "i1" => (1, |bits| (bits as i8).into()),
                "u8" => (8, |bits| bits as f64),
                "u4" => (4, |bits| bits as f64),
                "u2" => (2, |bits| bits as f64),
                "u1" => (1, |bits| bits as f64),
                _ => return Err(unsupported(&format!("the type {}", quote(descr)))),
            };
        Ok(Self { size, is_big_endian: descr.starts_with('>'), from_bits })
    }

    fn value(&self, bytes: &[u8]) -> f64 {
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        (self.from_bits)(if self.is_big_endian {
            bytes.iter().fold(0, append)
        } else {
            bytes.iter().rev().fold(0, append)
        })
    }
}

fn half_precision(bits: u64) -> f64 {
    let (exponent, fraction) = (bits >> 10 & 0x1f, bits & 0x3ff);
    let in_smallest_steps = match exponent {
        0 => fraction as f64,
        31 => f64::NAN,
        _ => ((fraction | 0x400) << (exponent - 1)) as f64,
    };
    let sign = if bits >> 15 == 0 { 1.0 } else { -1.0 };
    sign * in_smallest_steps / f64::from(1 << 24)
}
