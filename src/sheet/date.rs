//! Dates and times of day in their usual spellings.

use jiff::civil::DateTime;

use crate::error::choices;

choices! {
    /// How to read 03/04/2021.
    DateOrder, "order of dates" {
        /// The third of April.
        DayFirst = "day-first",
        /// The fourth of March.
        MonthFirst = "month-first",
    }
}

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// A date as written, whose day and month may yet be either way round.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Date {
    year: i16,
    /// The month and the day, if it `is_settled`, and else as written.
    parts: [i8; 2],
    is_settled: bool,
    /// Since midnight, less any offset from UTC.
    seconds: f64,
}

fn among(names: &[&str], word: &str) -> Option<usize> {
    names.iter().position(|name| word.len() >= 3 && name.starts_with(word))
}

/// "14:05" or "14:05:30.2" in seconds.
pub(crate) fn clock(text: &str) -> Option<f64> {
    let digits =
        |part: &str| part.parse::<f64>().ok().filter(|_| part.bytes().all(|b| b.is_ascii_digit() || b == b'.'));
    match text.trim().split(':').map(digits).collect::<Option<Vec<f64>>>()?[..] {
        [hours, minutes] if minutes < 60.0 => Some(60.0 * (60.0 * hours + minutes)),
        [hours, minutes, seconds] if minutes < 60.0 && seconds < 61.0 => {
            Some(60.0 * (60.0 * hours + minutes) + seconds)
        }
        _ => None,
    }
}

/// "2:05 pm" or "14:05:30+01:00" in seconds.
fn time_of_day(text: &str) -> Option<f64> {
    let text = text.replace(' ', "").replace("a.m.", "am").replace("p.m.", "pm");
    let (time, rest) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit() && !":.".contains(c)).unwrap_or(text.len()));
    let seconds = clock(time).filter(|seconds| *seconds <= 86_400.0)?;
    let offset = |zone: &str| match zone.len() {
        2 => clock(&format!("{zone}:00")),
        4 if zone.is_ascii() => clock(&format!("{}:{}", &zone[..2], &zone[2..])),
        _ => clock(zone),
    };
    match rest {
        "" | "z" | "utc" | "gmt" => Some(seconds),
        "am" | "pm" if seconds < 13.0 * 3_600.0 => Some(seconds % 43_200.0 + if rest == "pm" { 43_200.0 } else { 0.0 }),
        _ => Some(seconds + rest.strip_prefix('-').map_or_else(|| Some(-offset(rest.strip_prefix('+')?)?), offset)?),
    }
}

impl Date {
    pub(crate) fn parse(cell: &str) -> Option<Self> {
        let text = Some(cell).filter(|cell| (6..60).contains(&cell.len()))?.to_lowercase();
        let hour = text.find(':').map(|colon| text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len());
        let (day, seconds) = match hour {
            Some(hour) => (text[..hour].strip_suffix('t').unwrap_or(&text[..hour]), time_of_day(&text[hour..])?),
            None => (&text[..], 0.0),
        };
        let words: Vec<&str> = (day.split(|c: char| " -/.,年月日\u{a0}".contains(c)))
            .filter(|word| !matches!(*word, "" | "of" | "at") && among(&WEEKDAYS, word).is_none())
            .collect();
        let number = |word: &str| {
            let digits = ["st", "nd", "rd", "th"].iter().find_map(|end| word.strip_suffix(end)).unwrap_or(word);
            digits.parse::<i8>().ok().filter(|number| (1..=31).contains(number) && digits.len() <= 2)
        };
        let year = |word: &str| match (word.len(), word.parse::<i16>().ok()?) {
            (4, year @ 1800..2500) => Some(year),
            // As POSIX reads two digits.
            (2, year @ 0..) => Some(year + if year < 69 { 2000 } else { 1900 }),
            _ => None,
        };
        let month = |word: &str| among(&MONTHS, word).map(|at| at as i8 + 1);
        let [a, b, c] = words[..] else { return None };
        let is_dashed = day.contains(['-', '/', '年']) || day.matches('.').count() >= 2;
        let (year, parts, is_settled) = match (month(a), month(b)) {
            (Some(month), _) => (year(c)?, [month, number(b)?], true),
            (_, Some(month)) if a.len() == 4 && number(a).is_none() => (year(a)?, [month, number(c)?], true),
            (_, Some(month)) => (year(c)?, [month, number(a)?], true),
            _ if !is_dashed
                || day.trim_end_matches([',', ' ']).contains(',') && words.len() == day.split(',').count() =>
            {
                return None;
            }
            _ if a.len() == 4 => (year(a)?, [number(b)?, number(c)?], true),
            // Those who write points put the day first.
            _ if !day.contains(['-', '/']) => (year(c)?, [number(b)?, number(a)?], true),
            _ => (year(c)?, [number(a)?, number(b)?], false),
        };
        Some(Self { year, parts, is_settled, seconds })
    }

    /// "20210304".
    pub(crate) fn parse_compact(cell: &str) -> Option<Self> {
        let digits = Some(cell).filter(|cell| cell.len() == 8 && cell.bytes().all(|byte| byte.is_ascii_digit()))?;
        Self::parse(&format!("{}-{}-{}", &digits[..4], &digits[4..6], &digits[6..]))
    }

    /// Whether the order of day and month matters.
    pub(crate) fn is_open(self) -> bool {
        !self.is_settled && self.parts[0] != self.parts[1]
    }

    /// The one order in which it can be read.
    pub(crate) fn shows(self) -> Option<DateOrder> {
        match self.parts {
            _ if self.is_settled => None,
            [13..=31, _] => Some(DateOrder::DayFirst),
            [_, 13..=31] => Some(DateOrder::MonthFirst),
            _ => None,
        }
    }

    /// Since 1970. None if the calendar has no such day.
    pub(crate) fn seconds(self, order: DateOrder) -> Option<f64> {
        let [first, second] = self.parts;
        let [month, day] = if self.is_settled || order == DateOrder::MonthFirst { self.parts } else { [second, first] };
        let midnight = DateTime::new(self.year, month, day, 0, 0, 0, 0).ok()?;
        Some(midnight.duration_since(DateTime::constant(1970, 1, 1, 0, 0, 0, 0)).as_secs_f64() + self.seconds)
    }
}
