//! Where a measure jumps: a deadline or a threshold passes one of the separate values of a law.

use super::problem::{Searcher, Trial};
use crate::formula::Expression;
use crate::law::Law;
use crate::model::cause::Cause;
use crate::model::{Clock, Subject};
use crate::numeric::work::Work;

/// Sums of separate values are followed this far.
const MAX_SUMS: usize = 600;
/// Values this close to a jump, relatively, are on either side of it, and of any tie.
pub(super) const SIDE: f64 = 2e-9;

fn atoms(law: &Law) -> Vec<f64> {
    law.atoms().into_iter().map(|(value, _)| value).collect()
}

/// Something that repeats has its multiples too.
fn multiples(values: Vec<f64>) -> Vec<f64> {
    match values[..] {
        [only] => (1..=60).map(|count| only * f64::from(count)).collect(),
        _ => values,
    }
}

fn add_up(sums: &[f64], values: &[f64]) -> Vec<f64> {
    sums.iter().flat_map(|sum| values.iter().map(move |value| sum + value)).take(MAX_SUMS).collect()
}

/// The measure can jump only where two of these change places.
pub(super) fn marks(subject: &Subject) -> Vec<f64> {
    let mut marks = Vec::new();
    if let Some(model) = &subject.shorthand {
        let (limit, mut sums) = (model.system.age_limit, vec![0.0]);
        marks.extend(limit.map(|limit| limit.age));
        for (period, causes) in model.periods.iter().enumerate().take(40) {
            let mut times = Vec::new();
            for cause in causes {
                let laws = cause.laws();
                times.extend(if let Cause::Shocks(_) = cause { multiples(atoms(laws[0])) } else { atoms(laws[0]) });
                marks.extend(
                    laws.get(1)
                        .into_iter()
                        .flat_map(|law| atoms(law))
                        .chain(laws.get(2).into_iter().flat_map(|law| multiples(atoms(law)))),
                );
            }
            if period == 0 || limit.is_none_or(|limit| limit.clock == Clock::FinalPeriod) {
                marks.extend(&times);
            }
            sums = add_up(&sums, &times);
            marks.extend(sums.iter().filter(|_| period > 0 && limit.is_some()));
            if let Some(repair) =
                model.repairs.get(period).filter(|_| limit.is_some_and(|limit| limit.clock == Clock::Calendar))
            {
                for law in [&repair.wait, &repair.time] {
                    sums = add_up(&sums, &atoms(law));
                    marks.extend(&sums);
                }
            }
        }
    } else if let Some(model) = &subject.events {
        let timers =
            model.rules.events.iter().flat_map(|event| event.after.iter().map(|after| (after, event.is_renewal)));
        let laws = model.typical_laws();
        let law_of = |chance| {
            laws.iter()
                .find(|known| std::ptr::eq(known.0, chance))
                .and_then(|known| known.1.as_ref())
                .map(atoms)
                .unwrap_or_default()
        };
        for (after, is_renewal) in timers {
            let values = law_of(after);
            marks.extend(if is_renewal || values.len() == 1 { Vec::new() } else { add_up(&values, &values) });
            marks.extend(if is_renewal { values } else { multiples(values) });
        }
        marks.extend(model.rules.events.iter().flat_map(|event| &event.draws).flat_map(|(_, chance)| law_of(chance)));
        let (work, mut open) = (Work::default(), model.rules.expressions().collect::<Vec<_>>());
        let Ok(mut evaluator) = model.at_start(1, &work) else { return marks };
        while let Some(part) = open.pop() {
            let sides = if matches!(part, Expression::Chain(_, rest) if rest[0].0.compares()) {
                part.parts()
            } else {
                Vec::new()
            };
            marks.extend(
                sides
                    .into_iter()
                    .filter(|side| side.reads().is_empty())
                    .filter_map(|side| evaluator.value_of(side, 0.0).ok()),
            );
            open.extend(part.parts());
        }
    }
    marks
}

/// What lies between two neighbouring trials.
pub(super) enum Between {
    Nothing,
    /// So many jumps that the stretch is better halved.
    Many,
    Jump(f64),
}

pub(super) fn between(searcher: &Searcher<'_>, axis: usize, low: &Trial, high: &Trial) -> Between {
    let (from, to) = (low.values[axis], high.values[axis]);
    if low.marks.len() != high.marks.len() || to - from <= 3.0 * SIDE * from.abs().max(to.abs()) {
        return Between::Nothing;
    }
    let mut order: Vec<usize> = (0..low.marks.len()).collect();
    order.sort_by(|&a, &b| low.marks[a].total_cmp(&low.marks[b]).then(high.marks[b].total_cmp(&high.marks[a])));
    let Some(&[a, b]) = order.windows(2).find(|pair| high.marks[pair[0]] > high.marks[pair[1]]) else {
        return Between::Nothing;
    };
    let passed =
        order.iter().filter(|&&other| (low.marks[other] < low.marks[a]) != (high.marks[other] < high.marks[a])).count();
    if passed > 8 {
        return Between::Many;
    }
    // The two mostly move in straight lines, so the rule of false position finds their meeting at once.
    let mut ends = [(from, low.marks[a] - low.marks[b]), (to, high.marks[a] - high.marks[b])];
    let (mut values, mut meeting) = (low.values.clone(), from);
    for step in 0..80 {
        let [(left, below), (right, above)] = ends;
        meeting = if step % 2 == 0 && above.is_finite() {
            left + (right - left) * below / (below - above)
        } else {
            left.midpoint(right)
        };
        values[axis] = meeting;
        let marks = searcher
            .problem
            .subject(&values, searcher.problem.measure)
            .map(|subject| marks(&subject))
            .unwrap_or_default();
        let Some((first, second)) = marks.get(a).zip(marks.get(b)) else { break };
        if (first - second).abs() <= 1e-12 * first.abs() || right - left <= 1e-12 * meeting.abs() {
            break;
        }
        ends[usize::from(first > second)] = (meeting, first - second);
    }
    Between::Jump(meeting)
}
