//! Accepts a column as a measurement or as the time, or says which cell is at fault.

use super::clock::{self, Fault};
use super::error::{Problem, quote};
use super::table::{Kind, Table};
use super::{Clock, label, number};

const IGNORE_TIMES: &str = "if the rows are evenly spaced whatever this column says, set \
                            `time: none` and list the data columns in `observe`";
const LEAVE_OUT: &str = "list the other columns in `observe`";

pub fn check_measurement(table: &Table, column: usize) -> Result<(), Problem> {
    let series = &table.columns[column];
    let refuse =
        |cause: &str| Err(Problem::new(cause, LEAVE_OUT).at(table.describe_column(column)));
    if series.kind != Kind::Numbers {
        return refuse("it does not hold numeric samples");
    }
    check_complete(table, column, &format!("or {LEAVE_OUT}"))?;
    let first = series.values[0];
    if series.values.iter().all(|&value| value == first) {
        return refuse(&format!("it is constant, always {}", show(first)));
    }
    Ok(())
}

fn check_complete(table: &Table, column: usize, otherwise: &str) -> Result<(), Problem> {
    let series = &table.columns[column];
    let Some(row) = series.values.iter().position(|value| !value.is_finite()) else {
        return Ok(());
    };
    let fill = "fill the gap or keep only a stretch without gaps";
    let (cause, remedy) = match series.first_flaw.as_deref() {
        None if series.values[row].is_infinite() => ("the value is infinite".to_owned(), fill),
        None => ("the value is missing, NaN or invalid".to_owned(), fill),
        Some("") => ("the cell is empty".to_owned(), fill),
        Some(cell) if number::is_gap_marker(cell) => (format!("{} is a gap", quote(cell)), fill),
        Some(cell) if series.kind != Kind::Numbers => (
            format!("{} is not a valid date or time", quote(cell)),
            "write it like 2024-01-31 13:05:00",
        ),
        Some(cell) if number::is_number(cell) => (
            format!("{} has a different decimal mark", quote(cell)),
            "use one mark throughout and name it in `decimal`",
        ),
        Some(cell) => (
            format!("{} is not a number", quote(cell)),
            "write a plain number such as -12.5 or delete a row that is not a sample",
        ),
    };
    let problem = Problem::new(cause, format!("{remedy}; {otherwise}"));
    Err(problem.at(table.describe_cell(row, column)))
}

pub fn read_clock(table: &Table, column: usize, notes: &mut Vec<String>) -> Result<Clock, Problem> {
    let series = &table.columns[column];
    let name = table.describe_column(column);
    let (origin, unit) = match series.kind {
        Kind::Dates { origin } => (origin, Some("s")),
        Kind::Numbers => {
            let label = series.name().unwrap_or_default();
            let unit = series.unit.as_deref().or(label::split_unit(label).1);
            let spelled_out = label::time_unit(label).filter(|_| label.len() > 1);
            let unit = unit.map(|unit| label::time_unit(unit).unwrap_or(unit));
            (0.0, unit.or(spelled_out))
        }
        Kind::Text | Kind::Filler => {
            let example = series.first_flaw.as_deref().map(quote);
            let held = example.unwrap_or_else(|| "its content".to_owned());
            return Err(Problem::new(
                format!("{held} is neither a number nor a date"),
                format!("write times like 0.25 or 2024-01-31 13:05:00; or, {IGNORE_TIMES}"),
            )
            .at(table.describe_cell(0, column)));
        }
    };
    check_complete(table, column, &format!("or, {IGNORE_TIMES}"))?;

    let times = &series.values;
    let (dt, remark) = match clock::step(times) {
        Ok(step) if step.wobble < 1e-3 => (step.dt, String::new()),
        Ok(step) => {
            let percent = 100.0 * step.wobble;
            let remark = format!(" (rounding or jitter moves a step by up to {percent:.1}%)");
            (step.dt, remark)
        }
        Err(fault) => match clock::calendar_step(times).filter(|_| series.kind != Kind::Numbers) {
            Some(dt) => (dt, " (months count as equally long)".to_owned()),
            None => return Err(explain(table, column, &fault)),
        },
    };
    let step = format!("{} {}", show(dt), unit.unwrap_or_default());
    notes.push(format!("{name} is the time, in steps of {}{remark}", step.trim_end()));
    Ok(Clock {
        start: origin + times[0],
        dt,
        unit: unit.map(str::to_owned),
        is_dated: series.kind != Kind::Numbers,
    })
}

fn explain(table: &Table, column: usize, fault: &Fault) -> Problem {
    let series = &table.columns[column];
    let unit = if series.kind == Kind::Numbers { "" } else { " s" };
    let amount = |step: f64| format!("{}{unit}", show(clock::rounded(step.abs(), 6)));
    let step_to = |row: usize| amount(series.values[row] - series.values[row - 1]);
    let resample = "resample evenly or keep only an even stretch";
    let (row, cause, remedy) = match *fault {
        Fault::Backward(row) => (
            row,
            format!("the times are unsorted: this one goes back by {}", step_to(row)),
            "sort the rows by time, oldest first",
        ),
        Fault::Repeated(row) => (
            row,
            "the time repeats that of the row before".to_owned(),
            "remove duplicate rows or save the times with more digits",
        ),
        Fault::Uneven { row, usual } => {
            let (step, usual) = (step_to(row), amount(usual));
            let cause = format!("the times are uneven: a step of {step} where {usual} is usual");
            (row, cause, resample)
        }
        Fault::Drifting(row) => (
            row,
            "the times are uneven: the rate differs before and after this row".to_owned(),
            resample,
        ),
    };
    Problem::new(cause, format!("{remedy}; or, {IGNORE_TIMES}"))
        .at(table.describe_cell(row, column))
}

fn show(value: f64) -> String {
    if value == 0.0 || (1e-4..1e12).contains(&value.abs()) {
        (value + 0.0).to_string()
    } else {
        format!("{value:e}")
    }
}
