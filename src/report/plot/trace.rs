//! A cycle as a timeline of each unit.

use super::chart::{Chart, Style};
use super::scale::Scale;
use super::{BLUE, GREY, INK, ORANGE, Panel, RED, SKY};
use crate::study::Trace;

/// A state's name, its colour, and half the height of its bar, which tells it apart in print too.
type State = (&'static str, &'static str, f64);

fn state_after(event: &str) -> Option<Option<State>> {
    Some(match event {
        "work-start" => Some(("working", BLUE, 0.24)),
        "repair-start" => Some(("in repair", ORANGE, 0.16)),
        "wait-start" | "queue" => Some(("waiting", "#f0e442", 0.09)),
        "standby" => Some(("on standby", SKY, 0.05)),
        "failure" | "repair-end" | "age-limit" => None,
        _ => return None,
    })
}

pub(in crate::report) fn timeline(trace: &Trace) -> Panel {
    let units = trace.events.iter().filter_map(|step| step.unit).max().unwrap_or(1);
    let names = (1..=units).rev().map(|unit| format!("unit {unit}")).collect();
    let title = format!("One cycle of the policy N = {}", trace.n);
    let mut chart =
        Chart::new(&title, Scale::linear("time", [0.0, trace.length]), Scale::slots("", names), 80.0 * units as f64);
    let replaced =
        trace.events.iter().find(|step| step.event == "replacement-start").map_or(trace.length, |step| step.time);
    for unit in 1..=units {
        let (slot, steps) = ((units - unit) as f64, || trace.events.iter().filter(|step| step.unit == Some(unit)));
        let mut changes: Vec<_> = steps().filter_map(|step| Some((step.time, state_after(&step.event)?))).collect();
        changes.extend([(replaced, Some(("replacement", GREY, 0.24))), (trace.length, None)]);
        for pair in changes.windows(2).filter(|pair| pair[0].0 < pair[1].0) {
            if let Some((name, colour, half)) = pair[0].1 {
                chart.key(Style::Area(colour), name);
                chart.block((pair[0].0, slot - half), (pair[1].0, slot + half), colour, None);
            }
        }
        for (event, style, offset) in [("shock", Style::Tick(INK), 0.34), ("failure", Style::Cross(RED), -0.34)] {
            chart.draw(style, event, steps().filter(|step| step.event == event).map(|step| (step.time, slot + offset)));
        }
    }
    chart.finish()
}
