//! The time of the integral equation, with one real number and with two.
#![allow(missing_docs, reason = "criterion's macros make public items")]

use criterion::{Criterion, criterion_group, criterion_main};
use wearout::{Options, Scenario};

const DAMAGE_AND_AGE: &str = "
    state.damage = 0
    renewal = [{ name = 'failure', when = 'damage > 8', cost = 6 }, { name = 'planned', after = 9, cost = 1 }]
    [[event]]
    name = 'shock'
    after = { law = 'gamma', shape = 1.5, scale = 0.8 }
    draw.harm = { law = 'gamma', shape = 0.7, scale = 1.2 }
    set.damage = 'damage + harm'";

fn integral_equations(criterion: &mut Criterion) {
    let names = ["minimal-repair", "block-replacement", "damage-level", "gamma-wear", "shock-count", "kijima-2"];
    let mut scenarios = names.map(|name| Scenario::load(name).unwrap()).to_vec();
    scenarios.push(Scenario::from_toml("damage and age", DAMAGE_AND_AGE).unwrap());
    let mut options = Options::default();
    (options.cycles, options.threads) = (Some(2), Some(1));
    let mut group = criterion.benchmark_group("integral equation");
    group.sample_size(10);
    for scenario in &scenarios {
        group.bench_function(scenario.name(), |bencher| bencher.iter(|| wearout::run(scenario, &options).unwrap()));
    }
}

criterion_group!(benches, integral_equations);
criterion_main!(benches);
