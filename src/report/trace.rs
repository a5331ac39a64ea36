//! The page, the CSV and the plot of `trace`.

use super::page::{Block, Column, Page, title};
use super::plot::{self, Panel};
use super::{Layout, csv};
use crate::digits::plain;
use crate::error::Result;
use crate::study::Trace;

impl Layout for Trace {
    fn page(&self) -> Page {
        page(self)
    }

    fn csv(&self) -> String {
        csv::render(&["time", "unit", "n", "event", "detail", "cost"], &self.events)
    }

    fn panels(&self) -> Result<Vec<Panel>> {
        Ok(vec![Panel::titled(&title(&self.scenario, self.title.as_deref(), &[])), plot::trace::timeline(self)])
    }

    fn seed(&self) -> u64 {
        self.seed
    }
}

fn page(trace: &Trace) -> Page {
    let events = || trace.events.iter();
    let has_spare = events().any(|step| step.unit == Some(2));
    vec![
        Block::Heading(title(&trace.scenario, trace.title.as_deref(), &[])),
        Block::Paragraph(vec![format!("One cycle of the policy N = {}, with seed {}.", trace.n, trace.seed)]),
        Block::grid([
            Column::numbers("time", events().map(|step| Some(plain(step.time)))),
            Column::numbers("net cost", events().map(|step| Some(plain(step.cost)))),
            Column::numbers("unit", events().map(|step| step.unit.filter(|_| has_spare).map(|unit| unit.to_string()))),
            Column::words("event", events().map(|step| Some(step.detail.clone()))),
        ]),
        Block::Conclusion(vec![format!(
            "The cycle lasts {}, works for {}, and costs {} net of reward.",
            plain(trace.length),
            plain(trace.working),
            plain(trace.cost)
        )]),
    ]
}
