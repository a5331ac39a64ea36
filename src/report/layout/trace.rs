//! The page, the CSV and the plot of `trace`.

use super::Presentation;
use crate::digits::plain;
use crate::error::Result;
use crate::report::format::csv;
use crate::report::page::{Block, GridColumn, Page, title};
use crate::report::plot::{self, Panel};
use crate::study::Trace;

impl Presentation for Trace {
    fn page(&self) -> Page {
        page(self)
    }

    fn csv(&self) -> String {
        let records = self
            .events
            .iter()
            .map(|step| (step.time, step.unit, step.n, csv::inert(&step.event), csv::inert(&step.detail), step.cost));
        csv::render(&["time", "unit", "n", "event", "detail", "cost"], records)
    }

    fn panels(&self) -> Result<Vec<Panel>> {
        let panels = if self.is_event_model { plot::trace::variables(self) } else { vec![plot::trace::timeline(self)] };
        Ok([Panel::titled(&title(&self.scenario, self.title.as_deref(), &[]))].into_iter().chain(panels).collect())
    }

    fn seed(&self) -> u64 {
        self.seed
    }

    fn policy(&self, _: usize) -> Option<usize> {
        Some(self.n)
    }
}

fn page(trace: &Trace) -> Page {
    let events = || trace.events.iter();
    let has_spare = events().any(|step| step.unit > Some(1));
    let policy = if trace.has_n { format!(" of the policy N = {}", trace.n) } else { String::new() };
    let mut opening = vec![format!(
        "{}{policy}, with seed {}.",
        match (trace.cycle, trace.horizon.is_none() && trace.ends) {
            (1, true) => "One cycle".to_owned(),
            (1, false) => "One path".to_owned(),
            (number, true) => format!("Cycle {number}"),
            (number, false) => format!("Path {number}"),
        },
        trace.seed
    )];
    let start: Vec<String> = trace
        .start
        .iter()
        .take(24)
        .map(|(name, value)| format!("{name} = {}", crate::model::events::number(*value)))
        .collect();
    opening.extend((!start.is_empty()).then(|| {
        format!(
            "It starts with {}{}.",
            start.join(", "),
            if trace.start.len() > start.len() { ", and more" } else { "" }
        )
    }));
    let ending = match &trace.error {
        Some(error) => format!("The cycle does not end: {}.", error.message()),
        None if !trace.ends => {
            "There is no renewal, so the path goes on; --horizon says how far to follow it.".to_owned()
        }
        None => format!(
            "The {} lasts {}, works for {}, and costs {} net of reward.",
            if trace.horizon.is_some() { "path" } else { "cycle" },
            plain(trace.length),
            plain(trace.working),
            plain(trace.cost)
        ),
    };
    vec![
        Block::Heading(title(&trace.scenario, trace.title.as_deref(), &[])),
        Block::Paragraph(opening),
        Block::grid([
            GridColumn::numbers("time", events().map(|step| Some(plain(step.time)))),
            GridColumn::numbers("net cost", events().map(|step| Some(plain(step.cost)))),
            GridColumn::numbers(
                "unit",
                events().map(|step| step.unit.filter(|_| has_spare).map(|unit| unit.to_string())),
            ),
            GridColumn::words("event", events().map(|step| Some(step.detail.clone()))),
        ]),
        Block::Conclusion(vec![ending]),
    ]
}
