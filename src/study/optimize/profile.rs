//! Searches the profile of each real parameter: at each of its values, the least along another.
//!
//! A valley that runs slantwise between the points of a grid hides its minima from them. And where its floor is a jump,
//! no step along one parameter leads down. A profile has the floor itself.

use std::rc::Rc;

use super::jumps::has_jumped;
use super::line::Line;
use super::searcher::Searcher;
use super::space::{settle, ticks};

/// The local minima of a profile that are followed.
const MINIMA: usize = 3;
/// Along each line of a profile that follows jumps: the values of its grid, and the lowest jumps that are tried.
const TICKS: usize = 9;
const JUMPS: usize = 10;

/// With about `count` values along each parameter. Any others stay at their best values so far.
pub(super) fn search(searcher: &Searcher<'_>, count: usize) {
    let spans = &searcher.problem.spans;
    let reals = Vec::from_iter((0..spans.len()).filter(|&axis| !spans[axis].is_whole));
    let pairs = reals.iter().flat_map(|&a| reals.iter().map(move |&b| (a, b))).filter(|(a, b)| a != b);
    let has_jumps = reals.len() > 1 && has_jumped(searcher);
    for (axis, across) in pairs {
        // A slanting jump crosses the lines of either profile, so one is enough.
        let (best, follows_jumps) = (searcher.best(), has_jumps && axis < across);
        let count = if follows_jumps { TICKS } else { count };
        let values = |axis: usize| [ticks(&spans[axis], count), vec![best.values[axis]]].concat();
        let best_across = |base: &[f64]| {
            let mut line = Line::new(searcher, base, across, values(across));
            if follows_jumps {
                line.try_jumps(JUMPS);
            }
            line.refine_sparingly(MINIMA);
            Rc::clone(&line.trials[line.lowest()])
        };
        let mut profile = Line::profile(searcher, &best.values, axis, values(axis), &best_across);
        if follows_jumps {
            profile.fill_around_best();
            profile.refine_sparingly(MINIMA);
            continue;
        }
        let others = profile.local_minima(MINIMA).into_iter().filter(|own| own.values[axis] != best.values[axis]);
        others.for_each(|own| settle(searcher, &own.values, 0.02));
    }
}
