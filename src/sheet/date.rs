//! Dates, times of day and durations in their usual spellings.

use jiff::SignedDuration;
use jiff::civil::DateTime;

use crate::error::choices;

choices! {
    /// How to read 03/04/2021.
    DateOrder, "order of dates" {
        /// The third of April.
        DayFirst = "day-first",
        /// The fourth of March.
        MonthFirst = "month-first",
        /// Where the year has two digits and stands first, so that 21-03-04 is the fourth of March 2021.
        YearFirst = "year-first",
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
    /// The year, the month and the day if the year stands first, where it has two digits and so may.
    year_first: Option<(i16, [i8; 2])>,
    /// Since midnight, less any offset from UTC.
    seconds: f64,
}

const DAY: f64 = 86_400.0;
const EPOCH: DateTime = DateTime::constant(1970, 1, 1, 0, 0, 0, 0);

#[derive(Clone, Copy, Debug)]
pub(crate) struct Duration {
    pub seconds: f64,
    /// It is written in days, and not in hours.
    pub counts_days: bool,
}

impl Duration {
    /// "36:30", "2 days 05:00:00" as pandas writes, or "PT36H30M" as ISO 8601 does.
    pub(crate) fn parse(cell: &str) -> Option<Self> {
        let (days, time) = match (cell.split_once(" day"), cell.strip_prefix('P')) {
            (Some((days, time)), _) => (days, time.trim_start_matches(['s', ',', ' '])),
            (_, Some(iso)) => iso.split_once('D').unwrap_or(("", iso)),
            _ => ("", cell),
        };
        let seconds = match time.strip_prefix('T').filter(|_| cell.starts_with('P')) {
            Some(iso) if iso.ends_with(['H', 'M', 'S']) => {
                format!("PT{iso}").parse::<SignedDuration>().ok()?.as_secs_f64()
            }
            _ if time.is_empty() && !days.is_empty() => 0.0,
            _ => clock(time)?,
        };
        let whole = if days.is_empty() { 0 } else { days.parse::<i32>().ok()? };
        Some(Self { seconds: f64::from(whole) * DAY + seconds, counts_days: !days.is_empty() })
    }
}

fn among(names: &[&str], word: &str) -> Option<usize> {
    names.iter().position(|name| word.len() >= 3 && name.starts_with(word))
}

/// "14:05", "14:05:30.2" or "14:05:30,2" in seconds.
fn clock(text: &str) -> Option<f64> {
    let text = if text.matches(':').count() == 2 {
        &text.replace(',', ".")
    } else {
        Some(text).filter(|text| text.contains(':'))?
    };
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
pub(crate) fn time_of_day(text: &str) -> Option<f64> {
    let text = text.to_lowercase().replace(char::is_whitespace, "").replace("a.m.", "am").replace("p.m.", "pm");
    let (time, rest) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit() && !":.,".contains(c)).unwrap_or(text.len()));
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
        let has_digit = cell.contains(|c: char| c.is_ascii_digit());
        let text = Some(cell).filter(|cell| has_digit && (6..60).contains(&cell.len()))?.to_lowercase();
        // Browsers and Windows put marks of direction into a date.
        let text = text.replace(['\u{200e}', '\u{200f}'], "").replace(['‐', '‑', '–', '−'], "-");
        let hour = text.find(':').map(|colon| text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len());
        let (day, seconds) = match hour {
            Some(hour) => (text[..hour].strip_suffix('t').unwrap_or(&text[..hour]), time_of_day(&text[hour..])?),
            None => (&text[..], 0.0),
        };
        let words: Vec<&str> = (day.split(|c: char| c.is_whitespace() || "-/.,年月日년월일".contains(c)))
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
        let is_dashed = day.contains(['-', '/', '年', '년']) || day.matches('.').count() >= 2;
        let year_first = (a.len() == 2 && c.len() <= 2 && is_dashed)
            .then(|| Some((year(a)?, [month(b).or(number(b).filter(|month| *month <= 12))?, number(c)?])))
            .flatten();
        let (year, parts, is_settled) = match (month(a), month(b), year_first) {
            (_, _, Some((own, parts))) if number(a).is_none() || year(c).is_none() || day.contains(['年', '년']) => {
                (own, parts, true)
            }
            (Some(month), ..) => (year(c)?, [month, number(b)?], true),
            (_, Some(month), _) if a.len() == 4 && number(a).is_none() => (year(a)?, [month, number(c)?], true),
            (_, Some(month), _) => (year(c)?, [month, number(a)?], true),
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
        Some(Self { year, parts, is_settled, year_first: year_first.filter(|other| *other != (year, parts)), seconds })
    }

    /// The moment this many seconds after 1970 began.
    pub(super) fn at(seconds: f64) -> Self {
        Self { year: 1970, parts: [1, 1], is_settled: true, year_first: None, seconds }
    }

    /// That moment as "2021-03-04" or "2021-03-04 14:05:00", if the calendar holds it.
    pub(super) fn spell(seconds: f64) -> Option<String> {
        let moment = EPOCH.checked_add(SignedDuration::try_from_secs_f64(seconds.round()).ok()?).ok()?;
        Some(if seconds % DAY == 0.0 {
            moment.date().to_string()
        } else {
            format!("{} {}", moment.date(), moment.time())
        })
    }

    /// The same day, this many seconds later.
    pub(crate) fn later_by(self, seconds: f64) -> Self {
        Self { seconds: self.seconds + seconds, ..self }
    }

    /// Whether it would be another day if its year stood first.
    pub(crate) fn may_start_with_year(self) -> bool {
        self.year_first.is_some()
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
        let (year, [month, day]) = match (order, self.year_first) {
            (DateOrder::YearFirst, Some(reading)) => reading,
            (DateOrder::YearFirst, None) if self.is_open() => return None,
            (DateOrder::DayFirst, _) if !self.is_settled => (self.year, [self.parts[1], self.parts[0]]),
            _ => (self.year, self.parts),
        };
        let midnight = DateTime::new(year, month, day, 0, 0, 0, 0).ok()?;
        Some(midnight.duration_since(EPOCH).as_secs_f64() + self.seconds)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// 2021-03-04 14:05:00 UTC, by GNU date.
    const MOMENT: f64 = 1_614_866_700.0;

    #[test]
    fn spellings_of_one_moment() {
        for (text, order) in [
            ("Mar 04 2021 02:05\u{202f}PM", DateOrder::DayFirst),
            ("4\u{2009}March\u{a0}2021, 2:05 p.\u{a0}m.", DateOrder::DayFirst),
            ("\u{200e}04/\u{200e}03/\u{200e}2021 14:05", DateOrder::DayFirst),
            ("2021-03-04T15:05:00.000000000+01:00", DateOrder::DayFirst),
            ("21-03-04 14:05", DateOrder::YearFirst),
            ("21年3月4日 14:05", DateOrder::DayFirst),
            ("03/04/21 14:05", DateOrder::MonthFirst),
        ] {
            assert_eq!(Date::parse(text).and_then(|date| date.seconds(order)), Some(MOMENT), "{text}");
        }
        assert_eq!(Date::parse("04.03.2021 14:05:00,5").unwrap().seconds(DateOrder::DayFirst), Some(MOMENT + 0.5));
        assert_eq!(Date::spell(MOMENT).unwrap(), "2021-03-04 14:05:00");
    }

    #[test]
    fn spellings_of_one_duration() {
        for text in ["36:30", "36:30:00", "1 days 12:30:00", "1 day, 12:30:00", "PT36H30M00S", "P1DT12H30M"] {
            assert_eq!(Duration::parse(text).map(|duration| duration.seconds), Some(36.5 * 3_600.0), "{text}");
        }
        for text in ["36", "P", "P1", "PD", "PT1", "Pump", "a day"] {
            assert!(Duration::parse(text).is_none(), "{text}");
        }
    }
}
