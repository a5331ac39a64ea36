//! Chooses how a subject's cycles are scheduled, and how long they may be.

use super::options::{Options, Sampling};
use crate::error::Result;
use crate::model::Subject;
use crate::model::events::{Drops, EventModel};
use crate::numeric::lanes::Simd;
use crate::numeric::work::Work;
use crate::simulate::RunControl;

/// Events of single units, counted over all units: the most for lockstep as a rule, and where it has another advantage.
const FEW: u64 = 16;
const MANY: u64 = 256;
/// The same for timed events of the whole system, as where each component has its own.
const FEW_OF_SYSTEM: usize = 32;
/// So that a runaway is stopped within about two seconds, the most events in a cycle: from a queue; and in lockstep,
/// with up to two events and however many the model has.
const QUEUED_EVENTS: u64 = 20_000_000;
const LOCKSTEP_EVENTS: (u64, u64) = (1_000_000, 10_000);
/// The most events in a cycle that is moving towards a deadline.
const EVENTS_TO_DEADLINE: u64 = 100_000_000;

/// The run control for plain draws.
pub(crate) fn run_control(subject: &Subject, options: &Options) -> Result<RunControl> {
    let (is_queued, usual) = subject.events().map_or((false, LOCKSTEP_EVENTS.0), |model| {
        let units = model.evaluator(subject.n_max(), &Work::default()).map_or(1, |own| own.state.unit_count) as u64;
        let each = model.rules.events.iter().filter(|event| event.each_unit).count() as u64;
        let favours_lockstep = options.sampling == Sampling::Stratified || redraws_all_timers(model);
        let events = each * units + model.rules.events.len() as u64 - each;
        let timed = model.rules.events.iter().filter(|event| event.after.is_some() && !event.each_unit).count();
        let (most, most_timed) = if favours_lockstep { (MANY, MANY as usize) } else { (FEW, FEW_OF_SYSTEM) };
        match units * each.max(1) > most || timed > most_timed {
            true => (true, QUEUED_EVENTS),
            false => (false, (2 * LOCKSTEP_EVENTS.0 / events.max(2)).max(LOCKSTEP_EVENTS.1)),
        }
    });
    Ok(RunControl {
        simd: Simd::choose()?,
        seed: options.seed,
        is_stratified: false,
        limit: options.max_shocks.unwrap_or(usual),
        limit_with_deadline: if options.max_shocks.is_some() { 0 } else { EVENTS_TO_DEADLINE },
        is_queued,
    })
}

/// Whether an event of one unit drops a timer of every unit, as where they share a load.
fn redraws_all_timers(model: &EventModel) -> bool {
    let each = || model.rules.events.iter().filter(|event| event.each_unit);
    each().any(|event| each().any(|timed| event.drops(timed) == Drops::All))
}
