//! A sweep as CSV or JSON, written and read back. Each point takes whole lines of
//! its own, so a file can grow point by point and be read up to wherever it was cut off.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::report::Format;
use crate::report::format::csv;
use crate::report::page::one_line;
use crate::study::{Cost, Point, SWEEP_FORMAT, Sweep};

/// The CSV columns between the parameters and the claims, and those after the claims.
const MIDDLE: [&str; 10] = [
    "optimum",
    "never_replace",
    "candidates",
    "optimum_cost",
    "n",
    "simulated",
    "std_error",
    "low",
    "high",
    "analytic",
];
const LAST: [&str; 8] = ["cycles", "warnings", "error", "point", "total", "sweep", "curves", "shard"];
/// The very last column, where a sweep has it.
const ERROR: &str = "analytic_error";
const CLAIM: &str = "claim: ";
/// Marks a parameter that has the name of another column.
const PARAMETER: &str = "parameter: ";
const JSON_TAIL: &str = "]}\n";

pub(crate) fn whole(sweep: &Sweep, format: Format) -> String {
    head(sweep, format) + &points(sweep, 0, format) + tail(format)
}

pub(crate) fn head(sweep: &Sweep, format: Format) -> String {
    if format == Format::Json {
        let empty = Sweep { points: Vec::new(), ..sweep.clone() };
        return json(&empty).trim_end_matches(JSON_TAIL.trim_end()).to_owned() + "\n";
    }
    let parameter = |name: &String| {
        if MIDDLE.contains(&&**name) || LAST.contains(&&**name) || (sweep.has_errors && name == ERROR) {
            format!("{PARAMETER}{name}")
        } else {
            name.clone()
        }
    };
    let mut names: Vec<String> = sweep.parameters.iter().map(parameter).chain(MIDDLE.map(String::from)).collect();
    names.extend(sweep.claims.iter().map(|claim| format!("{CLAIM}{}", one_line(claim))));
    let is_there =
        |name: &&str| (*name != "curves" || sweep.curves.is_some()) && (*name != "shard" || sweep.shard.is_some());
    names.extend(LAST.into_iter().filter(is_there).map(String::from));
    names.extend(sweep.has_errors.then(|| ERROR.to_owned()));
    csv::records([names])
}

/// The lines of the points from position `first` on.
pub(crate) fn points(sweep: &Sweep, first: usize, format: Format) -> String {
    let points = sweep.points.iter().enumerate().skip(first);
    if format == Format::Json {
        return points
            .map(|(position, point)| format!("{}{}\n", if position == 0 { " " } else { "," }, json(point)))
            .collect();
    }
    csv::records(points.flat_map(|(_, point)| point.lines().iter().map(move |cost| record(sweep, point, cost))))
}

pub(crate) fn tail(format: Format) -> &'static str {
    if format == Format::Json { JSON_TAIL } else { "" }
}

fn json(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("results have only text for keys")
}

/// A number or a word as JSON spells it, and nothing for a missing value.
fn cell(value: &impl Serialize) -> String {
    Some(json(value)).filter(|text| text != "null").unwrap_or_default().replace('"', "")
}

pub(super) fn words(values: &[impl Serialize]) -> String {
    values.iter().map(cell).collect::<Vec<_>>().join(" ")
}

fn record(sweep: &Sweep, point: &Point, cost: &Cost) -> Vec<String> {
    let mut cells: Vec<String> = sweep.parameters.iter().map(|name| cell(&point.parameters.get(name))).collect();
    cells.extend([
        cell(&point.optimum),
        cell(&point.never_replace),
        words(&point.candidates),
        cell(&point.optimum_cost),
        cell(&cost.n),
    ]);
    cells.extend([cost.simulated, cost.std_error, cost.low, cost.high, cost.analytic].iter().map(cell));
    cells.extend(sweep.claims.iter().map(|claim| cell(&point.claims.get(claim))));
    let error = csv::inert(&one_line(point.error.as_deref().unwrap_or_default()));
    cells.extend([
        cell(&point.cycles),
        words(&point.warnings),
        error,
        cell(&point.point),
        cell(&sweep.total),
        sweep.sweep.clone(),
    ]);
    cells.extend(sweep.curves.iter().map(cell).chain(sweep.shard.iter().map(cell)));
    cells.extend(sweep.has_errors.then(|| cell(&cost.analytic_error)));
    cells
}

/// The sweep with every point that stands whole in `text`. A CSV file holds no title or seed, and
/// names its sweep only in its rows. The error says what the text is instead.
pub(crate) fn read(text: &str) -> Result<(Sweep, Format), String> {
    let text = text.trim_start_matches('\u{feff}');
    let lines = &text[..text.rfind('\n').map_or(0, |end| end + 1)];
    let (sweep, format) = match text.trim_start().starts_with('{') {
        true => (
            serde_json::from_str(text).ok().or_else(|| serde_json::from_str(&(lines.to_owned() + JSON_TAIL)).ok()),
            Format::Json,
        ),
        false => (read_csv(lines), Format::Csv),
    };
    match sweep {
        Some(sweep) if sweep.format > SWEEP_FORMAT => {
            Err(format!("a sweep of format {}, from a newer wearout", sweep.format))
        }
        Some(sweep) if sweep.points.iter().all(|point| (1..=sweep.total).contains(&point.point)) => Ok((sweep, format)),
        _ => Err("not a sweep in CSV or JSON, or has been edited".to_owned()),
    }
}

/// The inverse of `cell`.
fn parse<T: DeserializeOwned>(cell: &str) -> Option<T> {
    let spelt = || serde_json::from_value(Value::from(cell)).ok();
    serde_json::from_str(if cell.is_empty() { "null" } else { cell }).ok().or_else(spelt)
}

fn parse_words<T: DeserializeOwned>(cell: &str) -> Option<Vec<T>> {
    cell.split_whitespace().map(parse).collect()
}

fn read_csv(text: &str) -> Option<Sweep> {
    let mut reader = ::csv::Reader::from_reader(text.as_bytes());
    let header = reader.headers().ok()?.clone();
    let column = |name: &str| header.iter().position(|heading| heading == name);
    let (middle, last) = (column(MIDDLE[0])?, column(LAST[0])?);
    column("sweep")?;
    let claims = header.iter().take(last).skip(middle + MIDDLE.len());
    let mut sweep = Sweep {
        parameters: header.iter().take(middle).map(|name| name.trim_start_matches(PARAMETER).to_owned()).collect(),
        claims: claims.map(|name| Some(name.strip_prefix(CLAIM)?.to_owned())).collect::<Option<_>>()?,
        has_errors: header.iter().skip(last).any(|name| name == ERROR),
        ..Sweep::default()
    };
    for record in reader.records() {
        let record = record.ok()?;
        let get = |name: &str| column(name).map_or("", |index| &record[index]);
        let identity = (get("sweep").to_owned(), parse(get("total"))?, parse(get("curves"))?, parse(get("shard"))?);
        if !sweep.points.is_empty() && identity != (sweep.sweep, sweep.total, sweep.curves, sweep.shard) {
            return None;
        }
        (sweep.sweep, sweep.total, sweep.curves, sweep.shard) = identity;
        sweep.format = sweep.sweep.strip_prefix('w')?.split('-').next()?.parse().ok()?;
        let number = |name| parse(get(name));
        let cost = Cost {
            n: parse(get("n"))?,
            simulated: number("simulated")?,
            std_error: number("std_error")?,
            low: number("low")?,
            high: number("high")?,
            analytic: number("analytic")?,
            analytic_error: if sweep.has_errors { number(ERROR)? } else { None },
        };
        let place = parse(get("point"))?;
        if let Some(point) = sweep
            .points
            .last_mut()
            .filter(|point| point.point == place && cost.n == Some(point.rows.len() + 1) && !point.rows.is_empty())
        {
            point.rows.push(cost);
            continue;
        }
        let verdicts =
            sweep.claims.iter().zip(record.iter().skip(middle + MIDDLE.len())).filter(|(_, cell)| !cell.is_empty());
        sweep.points.push(Point {
            point: place,
            parameters: sweep
                .parameters
                .iter()
                .zip(&record)
                .map(|(name, cell)| Some((name.clone(), parse(cell)?)))
                .collect::<Option<_>>()?,
            optimum: parse(get("optimum"))?,
            never_replace: parse(get("never_replace"))?,
            candidates: parse_words(get("candidates"))?,
            optimum_cost: number("optimum_cost")?,
            best: cost,
            claims: verdicts.map(|(claim, cell)| Some((claim.clone(), parse(cell)?))).collect::<Option<_>>()?,
            cycles: parse(get("cycles"))?,
            warnings: parse_words(get("warnings"))?,
            error: Some(get("error").to_owned()).filter(|error| !error.is_empty()),
            rows: Vec::from_iter(sweep.curves.and(cost.n).map(|_| cost)),
        });
    }
    if let Some(rows) = sweep.curves {
        sweep.points.retain(|point| point.rows.len() == rows || point.error.is_some());
        sweep.points.iter_mut().for_each(Point::pick_best);
    }
    Some(sweep)
}
