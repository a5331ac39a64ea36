//! The page and the CSV of `trace`.

use super::page::{Block, Column, Page};
use super::{Format, Report, csv};
use crate::digits::plain;
use crate::study::Trace;

impl Report for Trace {
    fn render(&self, format: Format) -> String {
        super::render(self, format, page, |trace| {
            csv::render(&["time", "unit", "n", "event", "detail", "cost"], &trace.events)
        })
    }
}

fn page(trace: &Trace) -> Page {
    let events = || trace.events.iter();
    let has_spare = events().any(|step| step.unit == Some(2));
    vec![
        Block::title(&trace.scenario, trace.title.as_deref(), &[]),
        Block::Paragraph(vec![format!("One cycle of the policy N = {}, with seed {}.", trace.n, trace.seed)]),
        Block::grid([
            Column::numbers("time", events().map(|step| Some(plain(step.time)))),
            Column::numbers("net cost", events().map(|step| Some(plain(step.cost)))),
            Column::numbers("unit", events().map(|step| step.unit.filter(|_| has_spare).map(|unit| unit.to_string()))),
            Column::words("event", events().map(|step| Some(step.detail.clone()))),
        ]),
        Block::Paragraph(vec![format!(
            "The cycle lasts {}, works for {}, and costs {} net of reward.",
            plain(trace.length),
            plain(trace.working),
            plain(trace.cost)
        )]),
    ]
}
