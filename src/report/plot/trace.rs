//! A cycle as a timeline: of each unit, or of an event model's events and variables.

use super::chart::{Chart, Style};
use super::scale::AxisScale;
use super::{BLUE, GREEN, GREY, INK, ORANGE, PURPLE, Panel, RED, SKY, shorten};
use crate::study::Trace;

/// A state's name, its colour, and half the height of its bar, which tells it apart in print too.
type BarStyle = (&'static str, &'static str, f64);

fn state_after(event: &str) -> Option<Option<BarStyle>> {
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
    let mut chart = Chart::new(
        &title,
        AxisScale::linear("time", [0.0, trace.length]),
        AxisScale::slots("", names),
        80.0 * units as f64,
    );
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

/// When each event happened, and then each variable over time. Those of up to five units share a panel; more are added up.
pub(in crate::report) fn variables(trace: &Trace) -> Vec<Panel> {
    const MOST_PANELS: usize = 10;
    const STYLES: [Style; 5] = [
        Style::Line(BLUE, "none"),
        Style::Line(ORANGE, "7 3"),
        Style::Line(GREEN, "2 3"),
        Style::Line(PURPLE, "9 3 2 3"),
        Style::Line(RED, "4 4"),
    ];
    let time = || AxisScale::linear("time", [0.0, trace.length]);
    let mut names: Vec<&str> = Vec::new();
    trace
        .events
        .iter()
        .for_each(|step| names.extend((names.len() < 30 && !names.contains(&&*step.event)).then_some(&*step.event)));
    let slots = AxisScale::slots("", names.iter().rev().map(|name| shorten(name, 150.0)).collect());
    let mut events = Chart::new("The events of one cycle", time(), slots, 28.0 * names.len().max(1) as f64);
    for (slot, name) in names.iter().rev().enumerate() {
        events.draw(
            Style::Tick(INK),
            "",
            trace.events.iter().filter(|step| step.event == *name).map(|step| (step.time, slot as f64)),
        );
    }
    let mut families = std::collections::BTreeMap::<&str, Vec<&str>>::new();
    trace.start.keys().for_each(|name| families.entry(name.split('[').next().unwrap_or(name)).or_default().push(name));
    let path = |members: &[&str]| {
        let mut values: std::collections::HashMap<&str, f64> =
            members.iter().map(|&name| (name, trace.start[name])).collect();
        let (mut total, mut points): (f64, _) = (members.iter().map(|&name| trace.start[name]).sum(), Vec::new());
        points.push((0.0, total));
        for (step, (name, new)) in
            trace.events.iter().flat_map(|step| step.changes.iter().map(move |change| (step, change)))
        {
            if let Some(old) = values.get_mut(name.as_str()) {
                points.push((step.time, total));
                total = if members.len() == 1 { *new } else { total + new - std::mem::replace(old, *new) };
                points.push((step.time, total));
            }
        }
        points.into_iter().chain([(trace.length, total)]).filter(|point| point.1.is_finite()).collect::<Vec<_>>()
    };
    let panel = |(name, members): (&&str, &Vec<&str>)| {
        let is_summed = members.len() > STYLES.len();
        let paths: Vec<_> = members.chunks(if is_summed { members.len() } else { 1 }).map(path).collect();
        let values = || paths.iter().flatten().map(|point| point.1);
        let scale = if values().all(|value| value.fract() == 0.0) {
            AxisScale::whole("", values())
        } else {
            AxisScale::linear("", values())
        };
        let mut chart =
            Chart::new(&if is_summed { format!("total({name})") } else { (*name).to_owned() }, time(), scale, 100.0);
        for ((path, member), style) in paths.iter().zip(members).zip(STYLES) {
            chart.draw(style, if paths.len() > 1 { member } else { "" }, path.iter().copied());
        }
        chart.finish()
    };
    [events.finish()].into_iter().chain(families.iter().take(MOST_PANELS).map(panel)).collect()
}
