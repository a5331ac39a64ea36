//! One assumption changed, with every mean kept.

use std::sync::Arc;

use super::cause::{Cause, Draw, Rule, Strikes};
use super::{Ageing, Model, Repair};
use crate::error::{Error, Fault, Result};
use crate::law::Law;
use crate::numeric::work::Work;

/// A place in the model that holds a law. Causes are counted by position.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Site {
    /// The wear time, or the gap between shocks.
    Time(usize),
    Damage(usize),
    Threshold(usize),
    Wait,
    Repair,
    Replacement,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Bend {
    /// The law becomes a gamma law with its standard deviation times this factor.
    Spread(Site, f64),
    /// Another spread for the law that an event model defines at this place in its text.
    Law(usize, f64),
    Correlation(f64),
    Draw(usize, Draw),
}

impl Model {
    /// The laws at `site`, for each n.
    pub(crate) fn laws_at(&self, site: Site) -> Vec<Law> {
        let of_cause = |causes: &Vec<Cause>| site.in_causes(&mut causes.clone()).cloned();
        match site {
            Site::Wait => self.repairs.iter().map(|repair| repair.wait.clone()).collect(),
            Site::Repair => self.repairs.iter().map(|repair| repair.time.clone()).collect(),
            Site::Replacement => vec![self.system.replacement.time.clone()],
            _ => self.periods.iter().filter_map(of_cause).collect(),
        }
    }

    pub(crate) fn bent(&self, bend: Bend) -> Result<Self> {
        let mut system = self.system.clone();
        match bend {
            Bend::Spread(Site::Replacement, factor) => spread(&mut system.replacement.time, factor),
            Bend::Correlation(correlation) => system.correlation = correlation,
            _ => {}
        }
        let mut model =
            Self::new(system, Arc::new(BentAgeing { straight: Arc::clone(&self.ageing), bend }), self.n_max())?;
        model.is_bent = true;
        Ok(model)
    }
}

impl Site {
    fn in_causes(self, causes: &mut [Cause]) -> Option<&mut Law> {
        let (Self::Time(position) | Self::Damage(position) | Self::Threshold(position)) = self else { return None };
        match (self, &mut causes[position]) {
            (Self::Time(_), Cause::Wear { time }) => Some(time),
            (Self::Time(_), Cause::Shocks(shocks)) => Some(&mut shocks.gap),
            (Self::Threshold(_), Cause::Shocks(shocks)) => Some(&mut shocks.threshold),
            (_, Cause::Shocks(shocks)) => match &mut shocks.rule {
                Rule::Extreme { damage } | Rule::Cumulative { damage } => Some(damage),
                Rule::Delta => None,
            },
            _ => None,
        }
    }
}

fn spread(law: &mut Law, factor: f64) {
    if let Some(bent) = law.spread(factor) {
        *law = bent;
    }
}

struct BentAgeing {
    straight: Arc<dyn Ageing>,
    bend: Bend,
}

impl Ageing for BentAgeing {
    fn causes(&self, n: f64, work: &Work) -> Result<Vec<Cause>> {
        let mut causes = self.straight.causes(n, work)?;
        match self.bend {
            Bend::Spread(site, factor) => site.in_causes(&mut causes).into_iter().for_each(|law| spread(law, factor)),
            Bend::Draw(position, draw) => {
                if let Cause::Shocks(shocks) = &mut causes[position] {
                    shocks.draw = draw;
                }
            }
            Bend::Correlation(_) | Bend::Law(..) => {}
        }
        if causes.iter().all(|cause| cause.strikes() != Strikes::Surely) {
            return Err(Error::new("a working period may never end").with_fault(Fault::NeverFails));
        }
        Ok(causes)
    }

    fn repair(&self, n: f64, work: &Work) -> Result<Repair> {
        let mut repair = self.straight.repair(n, work)?;
        match self.bend {
            Bend::Spread(Site::Wait, factor) => spread(&mut repair.wait, factor),
            Bend::Spread(Site::Repair, factor) => spread(&mut repair.time, factor),
            _ => {}
        }
        Ok(repair)
    }
}
