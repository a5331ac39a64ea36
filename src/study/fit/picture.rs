//! The points that the plots of a fit are drawn from.

use std::f64::consts::LN_2;

use super::Fitted;
use crate::fitting::life::{Life, spells};
use crate::fitting::log::History;

/// The ages at which a fitted curve is computed.
const GRID: usize = 200;

type Points = Vec<(f64, f64)>;

#[derive(Clone, Debug, Default)]
pub(crate) struct Picture {
    pub unit: String,
    /// The working age at each failure, over all machines, and the count so far.
    pub failures: Points,
    /// For the best fits of up to three processes, the failures to be expected by each age, given each machine's past.
    pub expected: Vec<(String, Points)>,
    pub lives: Vec<Life>,
    /// The best fit's median of each life of the machine that has most.
    pub medians: Points,
    /// For each failure, the chance of so short a life: by the best fit, and by Kaplan and Meier's estimate.
    pub residuals: Points,
}

impl Picture {
    pub(super) fn of(history: &History, fits: &[Fitted]) -> Self {
        let lives = &history.lives;
        let starts: Vec<f64> = spells(lives)
            .flat_map(|spell| spell.iter().scan(0.0, |age, life| Some(std::mem::replace(age, *age + life.time))))
            .collect();
        let mut ages: Vec<f64> = lives
            .iter()
            .zip(&starts)
            .filter(|(life, _)| life.has_ended)
            .map(|(life, start)| start + life.time)
            .collect();
        ages.sort_by(f64::total_cmp);
        let width = lives.iter().zip(&starts).map(|(life, start)| start + life.time).fold(0.0, f64::max) / GRID as f64;
        let expected = |fit: &Fitted| {
            let (law, mut gains) = (fit.wear.first_life()?, vec![0.0; GRID + 1]);
            for ((stage, life), start) in fit.wear.stages(lives).zip(&starts) {
                let (cell, mut before) = (|age: f64| ((age / width).ceil() as usize).min(GRID), 0.0);
                for (at, gain) in gains.iter_mut().enumerate().take(cell(start + life.time) + 1).skip(cell(*start)) {
                    let hazard = stage.hazard(&law, (at as f64 * width - start).clamp(life.entry, life.time))
                        - stage.hazard(&law, life.entry);
                    *gain += hazard - std::mem::replace(&mut before, hazard);
                }
            }
            let sums = gains.iter().scan(0.0, |sum, gain| Some((*sum += gain, *sum).1));
            Some((fit.title(), (0u32..).map(|at| f64::from(at) * width).zip(sums).collect()))
        };
        let firsts =
            fits.iter().enumerate().filter(|(at, fit)| fits[..*at].iter().all(|better| better.process != fit.process));
        let mut picture = Self {
            unit: history.unit.clone(),
            failures: ages.into_iter().zip((1u32..).map(f64::from)).collect(),
            expected: firsts.take(3).filter_map(|(_, fit)| expected(fit)).collect(),
            lives: lives.clone(),
            ..Self::default()
        };
        let (wear, Some(law)) = (&fits[0].wear, fits[0].wear.first_life()) else { return picture };
        let longest = spells(lives).max_by_key(|spell| spell.len()).unwrap_or_default();
        let thinned = wear.stages(longest).step_by(longest.len().div_ceil(GRID).max(1));
        picture.medians = thinned.map(|(stage, life)| (life.n as f64, stage.time(&law, LN_2))).collect();
        let mut residuals: Vec<(f64, bool)> = wear
            .stages(lives)
            .map(|(stage, life)| (stage.hazard(&law, life.time) - stage.hazard(&law, life.entry), life.has_ended))
            .collect();
        residuals.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut surviving = 1.0;
        for (at, (hazard, _)) in residuals.iter().enumerate().filter(|(_, residual)| residual.1) {
            let drop = surviving / (residuals.len() - at) as f64;
            picture.residuals.push((-(-hazard).exp_m1(), 1.0 - surviving + drop / 2.0));
            surviving -= drop;
        }
        picture
    }
}
