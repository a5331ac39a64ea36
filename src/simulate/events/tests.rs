//! The two schedulers must give a cycle the same path, so their sums may differ by rounding alone.

use crate::model::{Setting, Subject};
use crate::numeric::lanes::{Simd, SplitMix};
use crate::scenario::Scenario;
use crate::simulate::{Proposal, RunControl, Simulation, observe};

fn run_control(is_queued: bool) -> RunControl {
    let simd = Simd::choose().unwrap();
    RunControl { simd, seed: 1, is_stratified: false, limit: 3_000, limit_with_deadline: 0, is_queued }
}

/// Each row's sums, then the counts of events and draws; or the error.
fn outcome(subject: &Subject, is_queued: bool, is_weighted: bool) -> Result<Vec<f64>, String> {
    let mut simulation = Simulation::new(subject, run_control(is_queued), 1..=subject.n_max());
    if is_weighted {
        let streams = simulation.tally().draws.len();
        simulation = simulation.with_proposal(&Proposal::spread_over(&vec![20.0; streams], 5.0));
    }
    // One cycle first, as of several that go wrong the schedulers may meet different ones.
    simulation.extend_to(1).map_err(|failed| failed.error.message().split(" (").next().unwrap().to_owned())?;
    simulation.extend_to(40).map_err(|_| "a later cycle goes wrong")?;
    let (rows, tally) = (simulation.blocks().iter().flat_map(|block| &block.rows), simulation.tally());
    let counts = tally.counts.iter().chain(&tally.draws).map(|&count| count as f64);
    Ok(rows.flat_map(|totals| <[f64; 5]>::from(*totals)).chain(counts).collect())
}

/// Whether they gave any sums.
#[track_caller]
fn agree(subject: &Subject, is_weighted: bool, text: &str) -> bool {
    match [false, true].map(|is_queued| outcome(subject, is_queued, is_weighted)) {
        [Ok(a), Ok(b)] => {
            let differing = a.iter().zip(&b).find(|(a, b)| (*a - *b).abs() > 1e-7 * (1.0 + a.abs()));
            assert!(a.len() == b.len() && differing.is_none(), "{differing:?} in {text}");
            true
        }
        [a, b] => {
            assert_eq!(a.err(), b.err(), "{text}");
            false
        }
    }
}

#[test]
fn on_every_entry_of_the_catalog() {
    let mut compared = 0;
    for example in crate::examples() {
        let scenario = example.scenario().unwrap();
        let n_max = if scenario.reads_n() { 3 } else { 1 };
        let options = crate::Options { engine: crate::Engine::Event, ..Default::default() };
        let subject = options.subject(&scenario, &Setting::new(), n_max, scenario.measure()).unwrap();
        if subject.without_renewal().is_none() {
            compared += usize::from(agree(&subject, false, scenario.name()));
        }
    }
    assert!(compared > 30, "{compared}");
}

/// A fleet whose every part is one of several, which between them take each way through the queued scheduler.
fn random_fleet(rng: &mut SplitMix) -> (String, &'static str) {
    let mut any = |choices: &[&'static str]| choices[rng.bits() as usize % choices.len()];
    let life = any(&[
        "{ law = 'weibull', shape = 1.5, scale = 9 }",
        "{ law = 'weibull', shape = 2.5, scale = 9, age = 'age' }",
        "{ law = 'exponential', rate = '0.1 + 0.02 * total(status > 0)' }",
        "{ law = 'gamma', shape = '1 + mod(i, 3)', mean = '9 / 1.1^n' }",
        "{ law = 'lognormal', mean = '5 + storm', cv = 0.5 }",
        "'0.1 * (30 + i)'",
    ]);
    let works = any(&["", " and not storm", " and total(status > 0) < 3", " and (i < 3 or storm or total(n) < 4)"]);
    let pause = any(&["true", "false"]);
    let failure =
        any(&["", ", since = 't'", ", n = 'n + 1'", ", age = 'age + 0.5 * delay'", ", n = 'n + (total(n) < 9)'"]);
    let turn = any(&[
        "total(status == 2) < 2",
        "total(status == 2) == 0 and since == least(if(status == 1, since, inf))",
        "(i < 3 or total(status == 2) < 1)",
        "sqrt(total(status == 2)) < 1.2",
        "sum(total(status == j), j, 2, 3) < 2",
        "t > since + 0.35 and not storm",
        "1 / (4 - n) > 0 and most(status) < 2",
        "sqrt(2 - n) >= 0 and storm",
    ]);
    let repair =
        any(&["{ law = 'lognormal', mean = 1, sd = 1 }", "0.3", "{ law = 'empirical', values = [0, 0.1, 0.2] }"]);
    let fee = any(&["10", "'10 + delay * hit'", "'most(age) + floor(total(n) / 2)'"]);
    let overhaul =
        any(&["storm = 'not storm'", "storm = 'not storm', age = 'age / (1 + total(n))'", "status = 0, n = 'i > 2'"]);
    let renewal = any(&[
        "after = 12",
        "after = '4 * N', time = 0.5, cost_rate = 3",
        "when = 'total(status > 0) >= N + 1'",
        "when = 'most(n) == N or t > 15', time = { law = 'exponential', mean = 1 }",
        "when = 'total(status > 0) >= N', after = 0.7, pause = true",
    ]);
    let system = any(&["reward_rate = 2", "reward_rate = 'total(status == 0)^1.5'", "discount_rate = 0.05"]);
    let (horizon, measure) = match any(&["", "horizon = 25"]) {
        _ if system.starts_with("discount") => ("", "cost"),
        "" => ("", any(&["cost", "oldest", "repairs", "first"])),
        horizon => (horizon, any(&["cost", "reliability", "last", "point-availability"])),
    };
    let (units, start) = (any(&["1", "4", "7", "'3 + N'"]), any(&["0", "{ law = 'uniform', low = 0, high = 3 }"]));
    let text = format!(
        "state.storm = 0
        unit = {{ status = 0, n = 0, age = {start}, since = 0 }}
        system = {{ units = {units}, up = 'total(status > 0) < 2', cost_rate = 'total(status > 0) + storm', {system} }}
        event = [
          {{ name = 'failure', each_unit = true, when = 'status == 0{works}', pause = {pause}, after = {life}, set = {{ status = 1{failure} }} }},
          {{ name = 'start', each_unit = true, when = 'status == 1 and {turn}', set = {{ status = 2 }} }},
          {{ name = 'repaired', each_unit = true, when = 'status == 2', after = {repair}, draw = {{ hit = {{ law = 'exponential', mean = 1 }} }}, cost = {fee}, set = {{ status = 0 }} }},
          {{ name = 'weather', after = {{ law = 'exponential', mean = 3 }}, set = {{ {overhaul} }} }},
        ]
        renewal = [{{ name = 'end', cost = 50, {renewal} }}, {{ name = 'deadline', after = 20 }}]
        measures = {{ oldest.average = 'most(age)', repairs.rate = 'repaired', first.until = 'total(status > 0) > 1', last.at = 'total(n)' }}
        [policy]
        n_max = 2
        {horizon}"
    );
    (text, measure)
}

#[test]
fn on_random_fleets() {
    let (mut rng, mut compared) = (SplitMix(1), 0);
    for case in 0..250 {
        let (text, measure) = random_fleet(&mut rng);
        let scenario = Scenario::from_toml("fleet", &text).unwrap_or_else(|error| panic!("{error}\n{text}"));
        let n_max = if scenario.reads_n() { 2 } else { 1 };
        let subject = scenario.subject(&Setting::new(), n_max, measure, true).unwrap();
        compared += usize::from(agree(&subject, case % 5 == 0, &format!("{measure} of\n{text}")));
    }
    assert!(compared > 180, "{compared}");
}

/// The queue keeps the values of formulas of the state, so each must be found again once any of its variables is set.
#[test]
fn on_components_with_their_own_variables() {
    let mut rng = SplitMix(3);
    for _ in 0..40 {
        let mut any = |choices: &[&str]| choices[rng.bits() as usize % choices.len()].to_owned();
        let mut events = String::new();
        for own in ["a", "b", "c", "d"] {
            let works =
                any(&["1", "a + b < 2", "(d or not c)", "max(b, d) < 1 + a", "if(a, b, 1 - c)", "t > 1 or a < N"]);
            let (pause, also) = (any(&["true", "false"]), any(&["", ", wear = 'wear + a'", ", wear = 0"]));
            events += &format!(
                "{{ name = '{own} fails', when = 'not {own} and ({works})', pause = {pause}, after = {{ law = 'weibull', shape = 2, scale = '4 / (1 + wear)' }}, cost = 'wear + b', set.{own} = 1 }},
                {{ name = '{own} is repaired', when = '{own}', after = {{ law = 'gamma', shape = 2, mean = 1 }}, set = {{ {own} = 0{also} }} }},\n"
            );
        }
        let text = format!(
            "state = {{ a = 0, b = {{ law = 'bernoulli', p = 0.5 }}, c = 0, d = 0, wear = 0 }}
            system = {{ up = '(a + b < 2 and c + d < 2) or wear > 2', reward_rate = 3, cost_rate = 'a * wear + d' }}
            event = [{events}]
            renewal = [{{ name = 'worn', when = 'wear > 2 * N', after = 1 }}, {{ name = 'end', after = 20 }}]
            policy.n_max = 2"
        );
        let subject = Scenario::from_toml("parts", &text).unwrap().subject(&Setting::new(), 2, "cost", true).unwrap();
        assert!(agree(&subject, false, &text));
    }
}

#[test]
fn in_what_a_trace_shows() {
    let mut rng = SplitMix(2);
    for _ in 0..40 {
        let text = random_fleet(&mut rng).0;
        let subject = Scenario::from_toml("fleet", &text).unwrap().subject(&Setting::new(), 1, "cost", true).unwrap();
        let [a, b] = [false, true].map(|is_queued| {
            let moments = observe(subject.events().unwrap(), run_control(is_queued), 1, 0).moments;
            let changes =
                |own: &super::Moment| own.changes.iter().map(|change| (change.0, change.1)).collect::<Vec<_>>();
            let unit =
                |own: &super::Moment| subject.events().unwrap().rules.events[own.event].each_unit.then_some(own.unit);
            moments.iter().map(|own| (own.event, unit(own), own.is_timer, changes(own))).collect::<Vec<_>>()
        });
        assert_eq!(a, b, "{text}");
    }
}
