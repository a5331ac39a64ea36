//! Life data drawn from a Weibull law, by code that shares nothing with the fits, and how often the intervals hold.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;
use wearout::{AgeCosts, FailureLog, Fitting, Interval, Options};

/// How a study sees its units.
#[derive(Clone, Copy)]
pub struct Design {
    pub name: &'static str,
    pub units: usize,
    /// The age at which the study ends, the time between inspections or 0, and the latest age of entry.
    pub ages: [f64; 3],
}

pub const DESIGNS: [Design; 8] = [
    Design { name: "2 complete lives", units: 2, ages: [1e9, 0.0, 0.0] },
    Design { name: "5 complete lives", units: 5, ages: [1e9, 0.0, 0.0] },
    Design { name: "30 complete lives", units: 30, ages: [1e9, 0.0, 0.0] },
    Design { name: "20 units, 3 in 10 fail", units: 20, ages: [66.0, 0.0, 0.0] },
    Design { name: "300 units, 2 in 100 fail", units: 300, ages: [21.0, 0.0, 0.0] },
    Design { name: "300 units, half fail", units: 300, ages: [86.0, 0.0, 0.0] },
    Design { name: "50 units, 4 inspections", units: 50, ages: [120.0, 30.0, 0.0] },
    Design { name: "50 units, late entry", units: 50, ages: [120.0, 0.0, 80.0] },
];

/// For a scale of 100 and a shape of 2.5, by SciPy: the mean, B10, and with costs of 1 and 5 the best age.
const MEAN: f64 = 88.726_38;
const B10: f64 = 40.650_99;
const BEST_AGE: f64 = 49.304_70;

fn log(Design { units, ages: [end, inspection, latest], .. }: Design, seed: u64) -> FailureLog {
    let (mut random, mut text) = (Xoshiro256PlusPlus::seed_from_u64(seed), "lower,upper,entry\n".to_owned());
    for _ in 0..units {
        let entry = latest * random.random::<f64>();
        let life = 100.0 * ((entry / 100.0).powf(2.5) - (1.0 - random.random::<f64>()).ln()).powf(0.4);
        let seen = (life / inspection).floor() * inspection;
        text += &match (life > end, inspection > 0.0) {
            (true, _) => format!("{end:e},,{entry:e}\n"),
            (_, true) => format!("{seen:e},{:e},{entry:e}\n", seen + inspection),
            _ => format!("{life:e},{life:e},{entry:e}\n"),
        };
    }
    FailureLog::from_text("drawn", &text)
}

/// The share of the true cost of running to failure that replacing at `age` saves, by the midpoint rule.
fn saving(age: f64) -> f64 {
    let survival = |t: f64| (-(t / 100.0).powf(2.5)).exp();
    let step = age.min(500.0) / 2_000.0;
    let cycle: f64 = (0..2_000).map(|at| step * survival(step * (f64::from(at) + 0.5))).sum();
    1.0 - (5.0 - 4.0 * survival(age)) / cycle / (5.0 / MEAN)
}

/// Among the studies that can be fitted, the share of 95% intervals that hold the truth. First the Weibull fit's: scale,
/// shape, mean, B10, best age and saving. Then the last four as they are reported, with the law chosen by the data.
pub fn coverage(design: Design, seeds: u64) -> [f64; 10] {
    let mut fitting = Fitting::default();
    fitting.age_costs = Some(AgeCosts::new(1.0, 5.0));
    let within = |low: Option<f64>, high: Option<f64>, truth: f64| {
        low.is_none_or(|low| low <= truth) && high.is_none_or(|high| truth <= high)
    };
    let holds = |own: Option<Interval>, truth| own.is_some_and(|own| within(own.low, own.high, truth));
    let one = |seed| {
        let fit = wearout::fit(&log(design, seed), &fitting, &Options::default()).ok()?;
        let weibull = fit.fits.iter().find(|fit| fit.law == "weibull")?;
        let figures =
            [(weibull.mean_life, weibull.b10, &weibull.age_policy), (fit.mean_life, fit.b10, &fit.age_policy)].map(
                |(mean, b10, policy)| {
                    let age =
                        policy.as_ref().is_some_and(|own| own.low.is_some() && within(own.low, own.high, BEST_AGE));
                    let saves =
                        policy.as_ref().is_some_and(|own| holds(Some(own.saving), saving(own.age.unwrap_or(BEST_AGE))));
                    [holds(mean, MEAN), holds(b10, B10), age, saves]
                },
            );
        Some(
            [
                &[holds(weibull.parameter("scale"), 100.0), holds(weibull.parameter("shape"), 2.5)],
                figures.as_flattened(),
            ]
            .concat(),
        )
    };
    let all: Vec<Vec<bool>> = (0..seeds).into_par_iter().filter_map(one).collect();
    std::array::from_fn(|column| all.iter().filter(|row| row[column]).count() as f64 / all.len() as f64)
}
