//! An event model that is not what was meant is refused, or warned of.

use wearout::WarningKind;

use crate::support::{Desk, assert_near, refusal, run, warns};

const GOOD: &str = "state = { x = 0 }
event = [{ name = 'tick', after = { law = 'exponential', mean = 1 }, set = { x = 'x + 1' } }]
renewal = [{ name = 'end', when = 'x >= 3', cost = 1 }]";

#[test]
fn each_fault_is_named_with_its_event_and_state() {
    for (from, to, expected) in [
        ("x + 1", "y + 1", &["unknown name `y`"][..]),
        ("set = { x", "set = { y", &["`y`"]),
        ("'end'", "'tick'", &["`tick`"]),
        ("when = 'x >= 3', ", "", &["`when`", "`after`"]),
        ("state = {", "system.cost_rate = 't'\nstate = {", &["`t`"]),
        ("x >= 3", "delay >= 3", &["`delay`"]),
        ("x >= 3", "x >= N", &["n_max"]),
        ("state = {", "system.units = 1e6\nstate = {", &["units"]),
        ("state = {", "failure = [{ cause = 'wear', time = 1 }]\nstate = {", &["one or the other"]),
        ("name = 'tick',", "name = 'tick', when = 'x < 2',", &["stuck", "tick", "x = 2", "wearout trace"]),
        ("x >= 3", "x < 0", &["events in one cycle", "tick", "wearout trace"]),
        (
            "after = { law = 'exponential', mean = 1 }, set = { x = 'x + 1' }",
            "when = 'x == 0'",
            &["at one instant", "tick"],
        ),
        ("mean = 1", "mean = '1.5 - x'", &["negative", "tick", "x = 2", "wearout trace"]),
        ("x + 1", "x + sqrt(0.5 - x)", &["tick", "x = 0.7071", "wearout trace"]),
    ] {
        assert!(GOOD.contains(from), "{from}");
        let message = refusal(&GOOD.replacen(from, to, 1));
        assert!(expected.iter().all(|part| message.contains(part)) && message.contains("help"), "{to}: {message}");
    }
}

#[test]
fn the_command_that_an_error_names_replays_it() {
    let (desk, rare) =
        (Desk::new(), "draw = { u = { law = 'uniform', low = 0, high = 1 } }, cost = 'sqrt(u - 1e-4)', set");
    desk.write("m.toml", GOOD.replace("set", rare));
    let error = desk.command("run m.toml --seed 5").stderr;
    let replayed = desk.command(error.split("wearout ").last().unwrap().trim());
    assert_eq!((replayed.status, replayed.stderr.lines().next()), (2, error.lines().next()));
}

#[test]
fn what_never_matters_is_warned_of() {
    assert!(run(GOOD, 1_000).warnings.is_empty());
    for (from, to, kind) in [
        ("cost = 1 }", "cost = 1 }, { name = 'other', when = 'x > 5' }", WarningKind::NeverHappened),
        ("x = 0", "x = 0, idle = 1", WarningKind::Unused),
        ("x >= 3", "x >= 3 or t > 2", WarningKind::WaitsOnTime),
    ] {
        assert!(warns(&run(&GOOD.replace(from, to), 1_000).warnings, kind), "{to}");
    }
}

#[test]
fn a_run_says_how_often_each_event_happens() {
    let counts = run(GOOD, 1_000).events;
    assert_eq!(counts.iter().map(|event| &event.name).collect::<Vec<_>>(), ["tick", "end"]);
    assert_near(Some(counts[0].per_cycle), 3.0, 1e-12);
}
