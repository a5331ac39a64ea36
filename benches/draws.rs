//! Draws a second on one core, for each law: a model of wear alone does nothing but draw and add.
#![allow(missing_docs, reason = "criterion's macros make public items")]

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use wearout::{Options, Scenario};

const CYCLES: u64 = 1 << 18;
const PERIODS: u64 = 100;

fn draws(criterion: &mut Criterion) {
    let mut options = Options::default();
    (options.cycles, options.threads, options.simulation_only) = (Some(CYCLES), Some(1), true);
    let mut group = criterion.benchmark_group("draws");
    group.sample_size(10).throughput(Throughput::Elements(CYCLES * PERIODS));
    for (law, parameters) in
        [("exponential", ""), ("weibull", "shape = 1.7,"), ("lognormal", "cv = 0.8,"), ("gamma", "shape = 3,")]
    {
        let text = format!(
            "failure = [{{ cause = 'wear', time = {{ law = '{law}', {parameters} mean = 1 }} }}]\nreplacement.cost = 1\npolicy.n_max = {PERIODS}"
        );
        let scenario = Scenario::from_toml(law, &text).unwrap();
        group.bench_function(law, |bencher| bencher.iter(|| wearout::run(&scenario, &options).unwrap()));
    }
}

criterion_group!(benches, draws);
criterion_main!(benches);
