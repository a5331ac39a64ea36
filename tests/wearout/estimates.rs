//! An estimate is never given as the truth.

use wearout::{Format, Options, Report, Search, WarningKind};

use crate::support::{cycles, example, scenario, validate_table, warns};

fn by_simulation(count: u64) -> Options {
    let mut options = cycles(count);
    options.simulation_only = true;
    options
}

/// A cycle has all but surely ended by its 150th shock, so no simulation can tell the larger N apart.
const FLAT: &str = "state = { n = 0, dead = 0 }\npolicy.n_max = 200\nparameters.c = 5
    renewal = [{ name = 'failure', when = 'dead', cost = 'c' }, { name = 'planned', when = 'n >= N', cost = 'c' }]
    [[event]]\nname = 'shock'\nafter = { law = 'exponential', rate = 1 }
    draw.fatal = { law = 'bernoulli', p = 0.1 }\nset = { n = 'n + 1', dead = 'fatal' }";

#[test]
fn a_flat_optimum_is_given_as_its_candidates() {
    let validation = validate_table(&scenario(FLAT), "c,N*\n5,190\n", &by_simulation(20_000)).unwrap();
    assert!(validation.optima[0].decisions[0].candidates.contains(&190));
    let texts = [
        [validation].render(Format::Table),
        wearout::run(&scenario(FLAT), &by_simulation(20_000)).unwrap().render(Format::Table),
        wearout::stress(&scenario(FLAT), &by_simulation(2_000)).unwrap().render(Format::Table),
    ];
    for text in texts {
        assert!(["true", "worse", "N* = ", "The optimum is"].iter().all(|claim| !text.contains(claim)), "{text}");
    }
}

#[test]
fn a_constraint_met_by_simulation_has_its_margin() {
    let searched = |constraint: &str| {
        let mut search = Search::default();
        search.subject_to = vec![constraint.to_owned()];
        wearout::optimize_over(&example("age-downtimes", &[]), &search, &by_simulation(5_000)).unwrap()
    };
    let slack = searched("availability >= 0.01");
    assert!(slack.constrained_margins["availability"] > 0.0 && !warns(&slack.warnings, WarningKind::Constraint));
    // The search ends on the very edge of a constraint that binds.
    let binding =
        searched(&format!("cycle-length >= {}", 1.2 * searched("cycle-length >= 0").constrained["cycle-length"]));
    assert!(warns(&binding.warnings, WarningKind::Constraint), "{binding:?}");
}
