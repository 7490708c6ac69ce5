//! Picks the time and the observed columns of a table, and refuses those that are unusable.

use super::clock::{self, Fault};
use super::error::{Problem, quote};
use super::role::{self, Role};
use super::table::{Kind, Table};
use super::{Clock, Column, MIN_ROWS, Options, Recording, Time, label, number};

const IGNORE_TIMES: &str =
    "to take the rows as evenly spaced, set `time: none` and list the data columns in `observe`";
const LEAVE_OUT: &str = "list the other columns in `observe`";

pub fn recording(mut table: Table, options: &Options) -> Result<Recording, Problem> {
    let mut notes = std::mem::take(&mut table.notes);
    let table = &table;
    check_shape(table, options)?;
    let roles = role::roles(table);
    let asked = options.observe.as_deref();
    let asked = asked.map(|columns| find_all(table, columns)).transpose()?;
    let time = match &options.time {
        Time::Detect => role::time_column(table, &roles, asked.as_deref().unwrap_or_default()),
        Time::None => None,
        Time::Column(column) => Some(find(table, column, "time")?),
    };
    let observed = match asked {
        Some(asked) => {
            if options.time != Time::None {
                check_not_time(table, &roles, time, &asked)?;
            }
            asked
        }
        None => measurements(table, &roles, time, &options.time, &mut notes)?,
    };

    let clock = time.map(|column| read_clock(table, column, &mut notes));
    let clock = clock.transpose()?;
    if let (None, Some(place)) = (&clock, table.hollow_row) {
        return Err(Problem::new(
            "every cell is empty, and no time column shows whether a sample is missing",
            "delete the row if it is only spacing, or else fill the gap",
        )
        .at(place));
    }
    for &column in &observed {
        check_measurement(table, column)?;
    }
    for &column in time.iter().chain(&observed) {
        if let Some(assumption) = &table.columns[column].assumption {
            notes.push(format!("{}: {assumption}", table.describe_column(column)));
        }
    }

    let mut values = Vec::with_capacity(table.row_count() * observed.len());
    for row in 0..table.row_count() {
        // Adding zero turns −0 into 0.
        values.extend(observed.iter().map(|&c| table.columns[c].values[row] + 0.0));
    }
    Ok(Recording {
        names: names(table, &observed),
        values,
        clock,
        notes,
    })
}

fn check_shape(table: &Table, options: &Options) -> Result<(), Problem> {
    let rows = table.row_count();
    let columns = table.columns.iter().filter(|c| !c.values.is_empty());
    let columns = columns.count();
    let is_wide = columns > rows && columns >= MIN_ROWS;
    if is_wide && (rows < MIN_ROWS || options.observe.is_none()) {
        let switched = !options.transpose;
        Err(Problem::new(
            format!("{rows} rows of {columns} columns look transposed: a row should be a sample"),
            format!("set `transpose: {switched}`, or else list the columns in `observe`"),
        ))
    } else if rows < MIN_ROWS {
        Err(Problem::new(
            format!("too few rows of data: {rows}"),
            format!("use a recording of at least {MIN_ROWS} samples"),
        ))
    } else {
        Ok(())
    }
}

fn find_all(table: &Table, columns: &[Column]) -> Result<Vec<usize>, Problem> {
    let mut found = Vec::new();
    for column in columns {
        let position = find(table, column, "observe")?;
        if found.contains(&position) {
            let problem = Problem::new("`observe` lists it twice", "list it once");
            return Err(problem.at(table.describe_column(position)));
        }
        found.push(position);
    }
    if found.is_empty() {
        let remedy = "list a column, or remove `observe` to read them all";
        return Err(Problem::new("`observe` is empty", remedy));
    }
    Ok(found)
}

fn find(table: &Table, column: &Column, option: &str) -> Result<usize, Problem> {
    let positions = format!("a position from 0 to {}", table.columns.len().max(1) - 1);
    let wanted = match column {
        Column::Name(name) => name.trim(),
        &Column::Position(position) if position < table.columns.len() => return Ok(position),
        Column::Position(position) => {
            let cause = format!("`{option}` asks for column {position}, which does not exist");
            return Err(Problem::new(cause, format!("give {positions}")));
        }
    };
    let columns = table.columns.iter().enumerate();
    let named: Vec<_> = columns.filter_map(|(i, c)| Some((i, c.name()?))).collect();
    let spellings: [fn(&str) -> String; 3] = [str::to_owned, str::to_lowercase, |name| {
        label::split_unit(name).0.to_lowercase()
    }];
    for (strictness, spell) in spellings.into_iter().enumerate() {
        // A unit that the user gave must match: `t (s)` is not `t (ms)`.
        let wanted = spellings[strictness.min(1)](wanted);
        let mut matches = named.iter().filter(|(_, name)| spell(name) == wanted);
        match (matches.next(), matches.next()) {
            (Some(&(position, _)), None) => return Ok(position),
            (Some((first, _)), Some((second, _))) => {
                return Err(Problem::new(
                    format!("columns {first} and {second} both match {}", quote(&wanted)),
                    format!("in `{option}`, give {positions}"),
                ));
            }
            _ => {}
        }
    }
    let names = || named.iter().map(|&(_, name)| name);
    let remedy = match crate::text::nearest(wanted, names()) {
        Some(nearest) => {
            let mut listed: Vec<_> = names().take(12).map(quote).collect();
            listed.extend((named.len() > 12).then(|| "…".to_owned()));
            let (nearest, listed) = (quote(nearest), listed.join(", "));
            format!("did you mean {nearest}? The columns are {listed}")
        }
        None => format!("the file has no header, so give {positions}"),
    };
    let cause = format!(
        "`{option}` asks for {}, which no column is called",
        quote(wanted)
    );
    Err(Problem::new(cause, remedy))
}

/// Observing the time is nearly always a miscounted position.
fn check_not_time(
    table: &Table,
    roles: &[Role],
    time: Option<usize>,
    asked: &[usize],
) -> Result<(), Problem> {
    let is_time = |&&column: &&usize| time == Some(column) || roles[column] == Role::Index;
    match asked.iter().find(is_time) {
        None => Ok(()),
        Some(&column) => Err(Problem::new(
            "`observe` lists it, but it holds the times or the row numbers",
            "positions count from 0 and include it; if it is data, set `time: none`",
        )
        .at(table.describe_column(column))),
    }
}

/// The columns to observe when the user lists none.
fn measurements(
    table: &Table,
    roles: &[Role],
    time: Option<usize>,
    choice: &Time,
    notes: &mut Vec<String>,
) -> Result<Vec<usize>, Problem> {
    let mut observed = Vec::new();
    for (column, &role) in roles.iter().enumerate() {
        if time == Some(column) || table.columns[column].kind == Kind::Filler {
            continue;
        }
        let name = table.describe_column(column);
        match role {
            Role::Measurement => observed.push(column),
            Role::NotNumeric => notes.push(format!("left out {name}, which is not numeric")),
            Role::Dates => notes.push(format!("left out {name}, which holds dates")),
            Role::Index => notes.push(format!("left out {name}, which numbers the rows")),
            Role::Time | Role::Ramp | Role::Counter if *choice != Time::None => {
                notes.push(format!("left out {name}, which also looks like time"));
            }
            Role::Time | Role::Ramp | Role::Counter | Role::Suspect => {
                notes.push(format!("observing {name}, although it looks like time"));
                observed.push(column);
            }
        }
    }
    if observed.is_empty() {
        return Err(Problem::new(
            "no column holds measurements, only times, row numbers or text",
            "if one of them is data, list it in `observe` and set `time: none`",
        ));
    }
    Ok(observed)
}

fn check_measurement(table: &Table, column: usize) -> Result<(), Problem> {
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

fn read_clock(table: &Table, column: usize, notes: &mut Vec<String>) -> Result<Clock, Problem> {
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
    notes.push(format!(
        "{name} is the time, in steps of {}{remark}",
        step.trim_end()
    ));
    Ok(Clock {
        start: origin + times[0],
        dt,
        unit: unit.map(str::to_owned),
    })
}

fn explain(table: &Table, column: usize, fault: &Fault) -> Problem {
    let series = &table.columns[column];
    let unit = if series.kind == Kind::Numbers {
        ""
    } else {
        " s"
    };
    let amount = |step: f64| format!("{}{unit}", show(clock::rounded(step.abs(), 6)));
    let step_to = |row: usize| amount(series.values[row] - series.values[row - 1]);
    let resample = "resample evenly or keep only an even stretch";
    let (row, cause, remedy) = match *fault {
        Fault::Backward(row) => (
            row,
            format!(
                "the times are unsorted: this one goes back by {}",
                step_to(row)
            ),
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

fn names(table: &Table, observed: &[usize]) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for &column in observed {
        let name = table.columns[column].name();
        let mut name = name.map_or_else(|| format!("column {column}"), str::to_owned);
        while names.contains(&name) {
            name = format!("{name} (column {column})");
        }
        names.push(name);
    }
    names
}
