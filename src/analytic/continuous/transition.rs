//! A model as a piecewise-deterministic Markov process: its modes, and the transitions out of each.

use std::ops::Range;

use super::affine::{Affine, FIRST_REAL, RANDOM, RowSpace};
use super::nonlinear::NonlinearTerm;
use crate::formula::Variable;
use crate::law::Law;
use crate::law::recipe::Recipe;
use crate::model::choice::Alternatives;

/// The most real numbers in a mode. A mode in which time passes may have one fewer.
pub(super) const MAX_REALS: usize = 3;
/// The symbol of a transition's first nonlinear term, once each mode is down to the reals that it needs.
pub(super) const FIRST_TERM: usize = FIRST_REAL + MAX_REALS;

/// The discrete part of the state, just before time passes or a continuous number is drawn.
pub(super) struct Mode<'a> {
    /// The values of N under which it is reached.
    pub policies: Range<usize>,
    /// What each real number is, as a position in the state.
    pub reals: Vec<usize>,
    pub takes_time: bool,
    /// None if exploration stopped short of it.
    pub transitions: Option<Vec<Transition<'a>>>,
    /// If a policy picks among its transitions: one for each separate value, and then one whose random number is a value
    /// in the range. They book nothing, and lead to a mode at once.
    pub choice: Option<Box<ChoicePoint>>,
}

pub(super) struct ChoicePoint {
    /// Its position among the model's choices, and the unit in question.
    pub position: usize,
    pub unit: usize,
    pub is_delay: bool,
    pub alternatives: Alternatives,
    /// What a policy can read: each variable, its unit, and its value in the reals that the mode was found with.
    pub variables: Vec<(Variable, usize, Affine)>,
    /// The functions of those reals that the mode needs.
    pub needs: RowSpace,
}

/// One way through the events that follow a mode. Each function in it is of the mode's reals, the random number and
/// the nonlinear terms.
#[derive(Clone)]
pub(super) struct Transition<'a> {
    pub policies: Range<usize>,
    /// The laws that compete to give the random number: the running timers, or one draw.
    pub laws: Vec<CompetingLaw<'a>>,
    pub weight: Weighting,
    /// The probability of its discrete draws.
    pub probability: Affine,
    /// It only books events that change nothing, and its `probability` is their mean number.
    pub is_count: bool,
    pub guards: Vec<Guard>,
    pub terms: Vec<NonlinearTerm<'a>>,
    /// As in `Totals`: outlay, working time, idle time, `top` and `bottom`.
    pub reward: [Affine; 5],
    pub next: Successor,
}

/// How the competing laws weigh a transition.
#[derive(Clone, PartialEq)]
pub(super) enum Weighting {
    /// By the density with which the law at this position comes first, at the random number.
    Density(usize),
    /// By the probability that none has come by the random number, so that the reward is earned per unit time.
    Sojourn,
    /// By the probability that none has come by this deadline. There is no random number.
    Survival(Affine),
}

#[derive(Clone)]
pub(super) struct CompetingLaw<'a> {
    pub recipe: &'a Recipe,
    pub numbers: Vec<Affine>,
    /// The law, if its numbers are constant.
    pub fixed: Option<Law>,
    /// How long a timer has survived. None for a draw, and for a timer with no memory.
    pub age: Option<Affine>,
}

/// The condition that `function` is positive, or that it is not.
#[derive(Clone)]
pub(super) struct Guard {
    pub function: Affine,
    pub is_positive: bool,
}

#[derive(Clone)]
pub(super) enum Successor {
    /// The cycle ends, or the transition only books a sojourn.
    None,
    /// A mode, and its reals.
    Mode(usize, Vec<Affine>),
    /// The model cannot be followed from here. The text completes "there is no exact solution, as ...".
    Undefined(String),
}

impl CompetingLaw<'_> {
    /// Whether it is known to be a mixture with discrete components.
    pub(super) fn is_mixed(&self) -> bool {
        self.fixed.as_ref().and_then(Law::as_mixed).is_some()
    }
}

impl Guard {
    /// A function that is not negative where the guard holds.
    pub(super) fn margin(&self) -> Affine {
        self.function.times(if self.is_positive { 1.0 } else { -1.0 })
    }
}

impl Transition<'_> {
    /// One that is sure to be made under these `policies`, and books nothing.
    pub(super) fn sure(policies: Range<usize>, next: Successor) -> Self {
        Self {
            policies,
            laws: Vec::new(),
            weight: Weighting::Survival(Affine::default()),
            probability: Affine::number(1.0),
            is_count: false,
            guards: Vec::new(),
            terms: Vec::new(),
            reward: Default::default(),
            next,
        }
    }

    /// Whether it leads to no mode, and is more than the booking of a sojourn or a count.
    pub(super) fn is_final(&self) -> bool {
        self.weight != Weighting::Sojourn && !self.is_count && !matches!(self.next, Successor::Mode(..))
    }

    /// Every function but the arguments of the terms and the reals of the next mode.
    pub(super) fn functions(&mut self) -> impl Iterator<Item = &mut Affine> {
        let laws = self.laws.iter_mut().flat_map(|law| law.numbers.iter_mut().chain(&mut law.age));
        let deadline = if let Weighting::Survival(deadline) = &mut self.weight { Some(deadline) } else { None };
        let guards = self.guards.iter_mut().map(|guard| &mut guard.function);
        laws.chain(deadline).chain(guards).chain([&mut self.probability]).chain(&mut self.reward)
    }

    /// The slope in a `symbol` of one of the next mode's reals.
    pub(super) fn slope_of_real(&self, axis: usize, symbol: usize) -> f64 {
        let Successor::Mode(_, reals) = &self.next else { return 0.0 };
        reals.get(axis).map_or(0.0, |real| real.slope(symbol))
    }

    /// Functions that are not negative wherever it can happen.
    pub(super) fn margins(&self) -> Vec<Affine> {
        let ages = self.laws.iter().filter_map(|law| law.age.clone()).filter(|age| age.as_number().is_none());
        let mut margins: Vec<Affine> = self.guards.iter().map(Guard::margin).chain(ages).collect();
        if let [CompetingLaw { fixed: Some(law), age: None, .. }] = &self.laws[..] {
            let ((least, greatest), random) = (law.support(), Affine::symbol(RANDOM));
            margins.extend([random.minus(&Affine::number(least)), Affine::number(greatest).minus(&random)]);
        }
        margins
    }
}

impl Mode<'_> {
    /// The modes that its transitions lead to.
    pub(super) fn successors(&self) -> impl Iterator<Item = usize> {
        let next = self.transitions.iter().flatten().map(|transition| &transition.next);
        next.filter_map(|next| if let Successor::Mode(to, _) = next { Some(*to) } else { None })
    }
}
