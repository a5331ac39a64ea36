//! The words that logs use in their headings and cells, and what they mean.

use super::{Happening, TimeUnit};
use crate::sheet::cell::Cell;

pub(super) const GAPS: &str = "gap gaps tbf between interval intervals interarrival interarrivals interfailure inter life lives \
    lifetime lifetimes uptime ttf last previous";
pub(super) const TOTALS: &str = "cumulative cum cumul accumulated total odometer meter reading age new mileage";
pub(super) const TIMES: &str = "time times hours hour hrs hr h days day minutes km miles cycles t x months weeks years date datetime \
    timestamp when at 日期 时间 日付";
pub(super) const REPAIRS: &str =
    "repair repairs repaired downtime down ttr mttr outage restored restoration fixed back restart";
pub(super) const MACHINES: &str = "unit machine engine system asset equipment vehicle pump serial tag device component item id \
    truck aircraft plane turbine compressor motor bus car 设备";
pub(super) const EVENTS: &str = "event events status type action kind state censored censor censoring cens suspended failed failure \
    replaced replacement renewed observed delta outcome";
pub(super) const COUNTS: &str = "n no nr number index row i k count order";
/// Columns that hold amounts, and no times.
pub(super) const OTHERS: &str = "cost costs price eur usd temperature load";
/// Columns that describe a failure, and neither its machine nor whether it came.
pub(super) const REMARKS: &str =
    "mode cause code remark remarks note notes comment comments description technician shift";

/// In lower case, and parted at capitals too.
pub(super) fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    for c in name.chars() {
        let is_new_word = c.is_uppercase() && spaced.ends_with(char::is_lowercase);
        spaced.extend(is_new_word.then_some(' ').into_iter().chain([c]));
    }
    spaced.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).map(str::to_lowercase).collect()
}

pub(super) fn says(name: &str, list: &str) -> bool {
    words(name).iter().any(|word| list.split_whitespace().any(|known| known == word))
}

pub(super) fn is_about_time(name: &str) -> bool {
    [GAPS, TOTALS, TIMES].iter().any(|list| says(name, list))
}

pub(super) fn unit_in(name: &str) -> Option<TimeUnit> {
    let units = [
        ("min mins minute minutes", TimeUnit::Minutes),
        ("h hr hrs hour hours", TimeUnit::Hours),
        ("d day days", TimeUnit::Days),
    ];
    units.into_iter().find(|(list, _)| says(name, list)).map(|(_, unit)| unit)
}

/// What the field means by a word. A plain "replacement" depends on the words beside it.
pub(super) fn meaning(word: &str) -> Option<Happening> {
    let is_replacement = says(word, "replacement replaced replace renewal renewed renew swap swapped");
    Some(match word {
        _ if is_replacement && says(word, "planned preventive preventative scheduled pm") => Happening::Planned,
        _ if is_replacement => Happening::Replaced,
        _ if says(word, "planned preventive preventative scheduled pm no not") => return None,
        _ if says(word, "start begin install installed installation commissioned new") => Happening::Start,
        _ if says(word, "end censored censor cens suspended suspension running working ongoing survived ok c s") => {
            Happening::End
        }
        _ if says(word, "failure failed fail fault breakdown report event f repair repaired corrective cm") => {
            Happening::Failure
        }
        _ => return None,
    })
}

pub(super) fn truth(cell: &Cell) -> Option<bool> {
    match (cell.text().to_lowercase().as_str(), cell.stored().or(cell.text().replace(',', ".").parse().ok())) {
        ("true" | "yes" | "y" | "x", _) | (_, Some(1.0)) => Some(true),
        ("false" | "no" | "n", _) | (_, Some(0.0)) => Some(false),
        _ => None,
    }
}
