//! The shorthand's model, with every formula already a number for each n.

use std::borrow::Cow;
use std::sync::Arc;

use super::cause::Cause;
use crate::error::Result;
use crate::law::Law;
use crate::numeric::work::Work;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Layout {
    Single,
    ColdStandby,
}

impl Layout {
    /// Units besides the first. With a spare, the first works one period more in a cycle.
    pub(crate) fn spares(self) -> usize {
        match self {
            Self::Single => 0,
            Self::ColdStandby => 1,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Repair {
    /// A delay before the repair that costs nothing but holds the repairman.
    pub wait: Law,
    pub time: Law,
    pub cost_rate: f64,
    pub fee: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Replacement {
    pub time: Law,
    pub cost_rate: f64,
    pub failure_cost: f64,
    pub planned_cost: f64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct AgeLimit {
    pub age: f64,
    pub clock: Clock,
}

/// The time that counts towards an age limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Clock {
    Working,
    Calendar,
    FinalPeriod,
}

/// The parts of a model that do not change with n.
#[derive(Clone, Debug)]
pub(crate) struct System {
    pub layout: Layout,
    pub reward_rate: f64,
    pub replacement: Replacement,
    pub age_limit: Option<AgeLimit>,
    /// Between the normal scores of a unit's successive wear and repair times.
    pub correlation: f64,
}

/// How a unit changes with n. The search for N* asks for n far beyond any integer type.
pub(crate) trait Ageing: Send + Sync {
    fn causes(&self, n: f64, work: &Work) -> Result<Vec<Cause>>;
    fn repair(&self, n: f64, work: &Work) -> Result<Repair>;
}

/// A system, with all that the cycles for N = 1 to `n_max` need.
#[derive(Clone)]
pub(crate) struct Model {
    pub system: System,
    /// The competing causes of working period n, at index n - 1.
    pub periods: Vec<Vec<Cause>>,
    /// Repair n, at index n - 1.
    pub repairs: Vec<Repair>,
    /// It differs from what the file says by a bend.
    pub is_bent: bool,
    pub(super) ageing: Arc<dyn Ageing>,
}

impl Model {
    pub(crate) fn new(system: System, ageing: Arc<dyn Ageing>, n_max: usize) -> Result<Self> {
        let periods = vec![ageing.causes(1.0, &Work::default())?];
        let mut model = Self { system, periods, repairs: Vec::new(), is_bent: false, ageing };
        model.extend_to(n_max)?;
        Ok(model)
    }

    pub(crate) fn n_max(&self) -> usize {
        self.periods.len() - self.system.layout.spares()
    }

    /// Whether any of its laws is more than a constant.
    pub(crate) fn is_random(&self) -> bool {
        let of_causes = self.periods.iter().flatten().flat_map(Cause::laws);
        let of_repairs = self.repairs.iter().flat_map(|repair| [&repair.wait, &repair.time]);
        of_causes.chain(of_repairs).chain([&self.system.replacement.time]).any(|law| !matches!(law, Law::Constant(_)))
    }

    /// Grows the model to `n_max`. On an error it stays as large as it validly got.
    pub(crate) fn extend_to(&mut self, n_max: usize) -> Result<()> {
        let work = Work::default();
        while self.n_max() < n_max {
            let n = self.periods.len() as f64;
            let before = work.done();
            let repair = self.ageing.repair(n, &work)?;
            self.periods.push(self.ageing.causes(n + 1.0, &work)?);
            self.repairs.push(repair);
            work.check_pace(before, n_max - self.n_max())?;
        }
        Ok(())
    }

    /// The causes of working period `n`, which may lie beyond `n_max`.
    pub(crate) fn causes_at(&self, n: f64, work: &Work) -> Result<Cow<'_, [Cause]>> {
        Ok(match self.periods.get(n as usize - 1) {
            Some(causes) => Cow::Borrowed(causes),
            None => Cow::Owned(self.ageing.causes(n, work)?),
        })
    }

    /// Repair `n`, which may lie beyond `n_max`.
    pub(crate) fn repair_at(&self, n: f64, work: &Work) -> Result<Cow<'_, Repair>> {
        Ok(match self.repairs.get(n as usize - 1) {
            Some(repair) => Cow::Borrowed(repair),
            None => Cow::Owned(self.ageing.repair(n, work)?),
        })
    }
}
