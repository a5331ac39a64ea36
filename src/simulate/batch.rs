//! The batch engine: advances many cycles together, one working period at a time.
//!
//! Each lane of a column is one cycle. It plays the same model as the event engine by another road.

mod aged;
mod leap;
mod race;

use std::ops::{Deref, DerefMut};

use super::{Observer, TIE, Totals};
use crate::lanes::{Luck, Simd, Source, WIDTH, inlined};
use crate::model::cause::Cause;
use crate::model::law::{Law, Level};
use crate::model::{Clock, Layout, Model};
use race::Race;

/// Cycles in one batch: enough to fill the vectors, few enough for the cache.
pub(crate) const LANES: usize = 1024;

type Column<T = f64> = Box<Aligned<T>>;

/// Starts on a cache line, so that no vector straddles two.
#[repr(align(64))]
struct Aligned<T>([T; LANES]);

impl<T> Deref for Aligned<T> {
    type Target = [T; LANES];

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl<T> DerefMut for Aligned<T> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

fn column<T: Copy + Default>() -> Column<T> {
    Box::new(Aligned([T::default(); LANES]))
}

/// The sources of chance in a working period and the repair after it. Causes follow, by position.
#[derive(Clone, Copy)]
enum Chance {
    Replacement,
    Wait,
    Repair,
    WearScore,
    RepairScore,
    Causes,
}

/// A working period of one unit, both counted as in the model's lists.
#[derive(Clone, Copy)]
struct Turn {
    unit: usize,
    n: usize,
}

impl Turn {
    fn label(self, source: usize) -> Luck {
        Luck(0).branch((2 * self.n + self.unit) as u64).branch(source as u64)
    }
}

/// The cycles still running, at the front of every column.
struct Cycles {
    simd: Simd,
    keys: Column<u64>,
    count: usize,
}

impl Cycles {
    fn source(&self, label: Luck) -> Source<'_> {
        Source { simd: self.simd, keys: &self.keys[..self.count.next_multiple_of(WIDTH)], label }
    }

    fn sum(&self, column: &Column) -> f64 {
        self.simd.sum(&column[..self.count])
    }
}

/// Plays batches of cycles, and keeps its columns between them.
pub(super) struct Batch<'a> {
    model: &'a Model,
    seed: Luck,
    max_shocks: u64,
    cycles: Cycles,
    races: Vec<Race>,
    /// Several processes of shocks compete.
    has_rivals: bool,
    /// The length of the current working period, and of the latest wait and repair.
    work: Column,
    wait: Column,
    repair: Column,
    /// What remains of the age limit.
    left: Column,
    /// Each unit's latest normal score, where times are correlated.
    scores: [Column; 2],
    scratch: Column,
    /// Shocks drawn in all lanes, and how many they may draw together.
    shocks: u64,
    allowance: u64,
    /// The first period in which any batch leapt over harmless shocks.
    pub first_leap: usize,
}

impl<'a> Batch<'a> {
    pub(super) fn new(model: &'a Model, simd: Simd, seed: u64, max_shocks: u64) -> Self {
        let (causes, system) = (&model.periods[0], &model.system);
        let is_shocks = |cause: &Cause| matches!(cause, Cause::Shocks(_));
        let has_rivals = causes.iter().filter(|cause| is_shocks(cause)).count() > 1;
        // Nothing else depends on when each single period ends.
        let only_sums = !has_rivals && system.layout == Layout::Single && system.age_limit.is_none();
        Self {
            model,
            seed: Luck(seed).branch(0),
            max_shocks,
            cycles: Cycles { simd, keys: column(), count: 0 },
            races: causes.iter().map(|cause| Race::new(simd, only_sums && is_shocks(cause))).collect(),
            has_rivals,
            work: column(),
            wait: column(),
            repair: column(),
            left: column(),
            scores: [column(), column()],
            scratch: column(),
            shocks: 0,
            allowance: 0,
            first_leap: usize::MAX,
        }
    }

    /// Plays up to `LANES` cycles, by index, for N = 1 to `last`, and reports their summed totals.
    /// Returns the last N completed: fewer if the limit on shocks came first.
    pub(super) fn play(
        &mut self,
        indices: impl Iterator<Item = u64>,
        last: usize,
        observer: &mut impl Observer,
    ) -> usize {
        (self.cycles.count, self.shocks) = (0, 0);
        for (key, index) in self.cycles.keys.iter_mut().zip(indices) {
            *key = self.seed.branch(index).0;
            self.cycles.count += 1;
        }
        self.allowance = self.max_shocks.saturating_mul(self.cycles.count as u64);
        let system = &self.model.system;
        let source = self.cycles.source(Turn { unit: 0, n: 0 }.label(Chance::Replacement as usize));
        system.replacement.time.fill(source, &mut self.scratch[..]);
        let idle = self.cycles.sum(&self.scratch);
        let outlay = system.replacement.failure_cost * self.cycles.count as f64 + system.replacement.cost_rate * idle;
        // A cycle's one replacement is booked first, so that the running totals close any policy.
        let mut totals = Totals { outlay, working: 0.0, idle };
        if let Some(limit) = system.age_limit {
            self.left.fill(limit.age);
        }
        for n in 1..=last {
            let closed = match (system.layout, system.age_limit) {
                (Layout::ColdStandby, _) => self.standby(n, &mut totals),
                (Layout::Single, None) => self.single(n, &mut totals),
                (Layout::Single, Some(limit)) if limit.clock == Clock::FinalPeriod => {
                    self.final_period(n, n == last, limit.age, &mut totals)
                }
                (Layout::Single, Some(limit)) => self.aged(n, limit, &mut totals),
            };
            match closed {
                Some(closed) => observer.cycle_ends(n, closed, self.shocks),
                None => return n - 1,
            }
        }
        last
    }

    /// Takes `totals` from failure `n` - 1 to failure `n`, and returns those of policy `n`.
    fn single(&mut self, n: usize, totals: &mut Totals) -> Option<Totals> {
        self.repair_before(n, totals);
        totals.working += self.whole_period(Turn { unit: 0, n })?;
        Some(*totals)
    }

    /// A repair starts as the other unit starts work, and the system is down for as long as it outlasts that work.
    fn standby(&mut self, n: usize, totals: &mut Totals) -> Option<Totals> {
        if n == 1 {
            totals.working += self.whole_period(Turn { unit: 0, n })?;
        } else {
            self.repair_beside_work(Turn { unit: 1, n: n - 1 }, totals);
        }
        totals.working += self.whole_period(Turn { unit: 1, n })?;
        self.repair_beside_work(Turn { unit: 0, n }, totals);
        totals.working += self.whole_period(Turn { unit: 0, n: n + 1 })?;
        Some(*totals)
    }

    /// The age limit cuts period `n` for policy `n` alone; longer cycles work on to the failure.
    fn final_period(&mut self, n: usize, is_last: bool, age: f64, totals: &mut Totals) -> Option<Totals> {
        self.repair_before(n, totals);
        self.work.fill(if is_last { age * (1.0 + 2.0 * TIE) } else { f64::INFINITY });
        self.period(Turn { unit: 0, n })?;
        let (simd, work) = (self.cycles.simd, &self.work[..self.cycles.count]);
        let planned = simd.sum_of(work, work, |x, _| f64::from(x > age * (1.0 + TIE)));
        let closed = Totals {
            outlay: totals.outlay + planned * self.planned_surcharge(),
            working: totals.working + simd.sum_of(work, work, |x, _| x.min(age)),
            idle: totals.idle,
        };
        totals.working += simd.sum(work);
        Some(closed)
    }

    /// What a planned replacement costs beyond the one after a failure that is booked already.
    fn planned_surcharge(&self) -> f64 {
        self.model.system.replacement.planned_cost - self.model.system.replacement.failure_cost
    }

    fn repair_before(&mut self, n: usize, totals: &mut Totals) {
        if n > 1 {
            let has_wait = self.draw_repair(Turn { unit: 0, n: n - 1 });
            totals.idle += self.bill(n - 1, totals) + if has_wait { self.cycles.sum(&self.wait) } else { 0.0 };
        }
    }

    fn repair_beside_work(&mut self, turn: Turn, totals: &mut Totals) {
        let has_wait = self.draw_repair(turn);
        self.bill(turn.n, totals);
        if has_wait {
            self.repair.iter_mut().zip(self.wait.iter()).for_each(|(repair, wait)| *repair += wait);
        }
        let count = self.cycles.count;
        let overrun = |away: f64, work: f64| if away > work { away - work } else { 0.0 };
        totals.idle += self.cycles.simd.sum_of(&self.repair[..count], &self.work[..count], overrun);
    }

    /// Books repair `n` in every lane, and returns its summed time.
    fn bill(&self, n: usize, totals: &mut Totals) -> f64 {
        let (repair, time) = (&self.model.repairs[n - 1], self.cycles.sum(&self.repair));
        totals.outlay += repair.fee * self.cycles.count as f64 + repair.cost_rate * time;
        time
    }

    /// Fills `repair`, and `wait` if there is one. Returns whether there is.
    fn draw_repair(&mut self, turn: Turn) -> bool {
        let repair = &self.model.repairs[turn.n - 1];
        self.step_scores(turn, Chance::RepairScore);
        let source = self.cycles.source(turn.label(Chance::Repair as usize));
        chained(&repair.time, source, &self.scores[turn.unit][..self.cycles.count], self.model, &mut self.repair);
        let has_wait = repair.wait.support().1 > 0.0;
        if has_wait {
            repair.wait.fill(self.cycles.source(turn.label(Chance::Wait as usize)), &mut self.wait[..]);
        }
        has_wait
    }

    fn whole_period(&mut self, turn: Turn) -> Option<f64> {
        if let [Cause::Wear { time }] = &self.model.periods[turn.n - 1][..] {
            self.step_scores(turn, Chance::WearScore);
            let source = self.cycles.source(turn.label(Chance::Causes as usize));
            chained(time, source, &self.scores[turn.unit][..self.cycles.count], self.model, &mut self.work);
        } else {
            self.work[..self.cycles.count].fill(f64::INFINITY);
            self.period(turn)?;
        }
        Some(self.races.iter().find_map(|race| race.total).unwrap_or_else(|| self.cycles.sum(&self.work)))
    }

    /// Lowers `work` to the time at which the first cause strikes. None if there are too many shocks.
    fn period(&mut self, turn: Turn) -> Option<()> {
        let causes = &self.model.periods[turn.n - 1];
        self.step_scores(turn, Chance::WearScore);
        let label = |position: usize| turn.label(Chance::Causes as usize + position);
        for (position, cause) in causes.iter().enumerate() {
            if let Cause::Wear { time } = cause {
                let scores = &self.scores[turn.unit][..self.cycles.count];
                chained(time, self.cycles.source(label(position)), scores, self.model, &mut self.scratch);
                let (ends, times) = (&mut self.work[..], &self.scratch[..self.cycles.count]);
                self.cycles.simd.run(inlined!(move || {
                    for (end, time) in ends.iter_mut().zip(times) {
                        *end = race::least(*end, *time);
                    }
                }));
            }
        }
        for (position, (cause, race)) in causes.iter().zip(&mut self.races).enumerate() {
            if let Cause::Shocks(shocks) = cause {
                let leaps = race.start(shocks, &self.cycles, label(position), &mut self.work);
                if leaps > 0 {
                    self.first_leap = self.first_leap.min(turn.n);
                    self.shocks += leap::EFFORT * leaps;
                }
            }
        }
        // Shocks take turns, so that a process which seldom strikes is cut short by the others.
        for round in 0..=self.max_shocks {
            let before = self.shocks;
            for (cause, race) in causes.iter().zip(&mut self.races) {
                if let Cause::Shocks(shocks) = cause {
                    if self.has_rivals {
                        race.catch_up(&self.work);
                    }
                    self.shocks += race.shock(shocks, round, &mut self.work);
                }
            }
            if self.shocks == before || self.shocks > self.allowance {
                return (self.shocks <= self.allowance).then_some(());
            }
        }
        None
    }

    /// One step of the AR(1) chain X1, Y1, X2, ... of the unit whose turn it is.
    fn step_scores(&mut self, turn: Turn, chance: Chance) {
        let correlation = self.model.system.correlation;
        if correlation == 0.0 {
            return;
        }
        let source = self.cycles.source(turn.label(chance as usize));
        source.fill(&mut self.scratch[..], inlined!(move |mut luck: Luck| luck.normal()));
        let kept = if turn.n == 1 && matches!(chance, Chance::WearScore) { 0.0 } else { correlation };
        let fresh = (1.0 - kept * kept).sqrt();
        for (score, innovation) in self.scores[turn.unit].iter_mut().zip(&self.scratch[..self.cycles.count]) {
            *score = kept * *score + fresh * innovation;
        }
    }
}

/// A wear or repair time for each lane: at the unit's scores if times are correlated, or else drawn afresh.
fn chained(law: &Law, source: Source<'_>, scores: &[f64], model: &Model, column: &mut Column) {
    if model.system.correlation == 0.0 {
        return law.fill(source, &mut column[..]);
    }
    for (time, &score) in column.iter_mut().zip(scores) {
        *time = law.quantile(Level::of_score(score));
    }
}
