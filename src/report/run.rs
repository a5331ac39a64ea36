//! The page, the CSV and the plot of `run`.

use super::page::{Block, Column, Page, level, title};
use super::plot::Panel;
use super::plot::curve::Curves;
use super::{Layout, csv};
use crate::digits::{grouped, plain, ranges};
use crate::error::Result;
use crate::study::{Optimum, Run, WarningKind};

impl Layout for Run {
    fn page(&self) -> Page {
        page(self)
    }

    fn csv(&self) -> String {
        csv::render(
            &["n", "simulated", "std_error", "low", "high", "analytic", "availability", "band_low", "band_high"],
            &self.rows,
        )
    }

    fn panels(&self) -> Result<Vec<Panel>> {
        let curves = Curves {
            rows: self.rows.iter().collect(),
            optimum: &self.optimum,
            confidence: self.confidence,
            claims: Vec::new(),
            printed: Vec::new(),
        };
        let heading = Panel::titled(&title(&self.scenario, self.title.as_deref(), &self.set));
        Ok([heading].into_iter().chain(curves.panels()).collect())
    }

    fn seed(&self) -> u64 {
        self.seed
    }
}

fn page(run: &Run) -> Page {
    let rows = || run.rows.iter();
    let [simulated, margin] = Column::simulated(rows().map(|row| [row.simulated, row.low, row.high]), run.confidence);
    let mut page = vec![
        Block::Heading(title(&run.scenario, run.title.as_deref(), &run.set)),
        Block::Paragraph(vec![format!(
            "{}C(N), the long-run cost per unit time, from {} cycles with seed {}{}.",
            if run.partial { "PARTIAL RESULT: " } else { "" },
            grouped(run.cycles),
            run.seed,
            if run.warnings.iter().any(|warning| warning.kind == WarningKind::RareShocks) {
                ", leaping over long runs of harmless shocks"
            } else {
                ""
            },
        )]),
        Block::grid([
            Column::numbers("N", rows().map(|row| Some(row.n.to_string()))),
            simulated,
            margin,
            Column::exact("analytic", rows().map(|row| row.analytic)),
            Column::numbers("availability", rows().map(|row| row.availability.map(|share| format!("{share:.3}")))),
            Column::words("", rows().map(|row| mark(&run.optimum, row.n))),
        ]),
    ];
    page.extend(run.warnings.iter().map(Block::note));
    let sentences = [
        by_closed_form(&run.optimum),
        run.optimum.local.map(|n| format!("Within this table the closed form is lowest at N = {n}: the curve rises after it, and falls lower only further out.")),
        by_simulation(&run.optimum, run.confidence),
        run.optimum.within_one_percent.filter(|_| run.optimum.flat).map(|[first, last]| {
            format!("The curve is flat there: every N from {first} to {last} costs within 1% of the best.")
        }),
        Some(run.agreement.message.clone()),
    ];
    page.push(Block::Conclusion(sentences.into_iter().flatten().collect()));
    page
}

/// The label of row `n`, if it is the best.
pub(super) fn mark(optimum: &Optimum, n: usize) -> Option<String> {
    if optimum.local == Some(n) {
        return Some("local minimum".to_owned());
    }
    let (best, is_edge) = match optimum.analytic {
        None if !optimum.never_replace && !optimum.simulated_in_doubt => (optimum.simulated, optimum.simulated_at_edge),
        analytic => (analytic, optimum.analytic_at_edge),
    };
    (best == Some(n)).then(|| if is_edge { "N* (edge)" } else { "N*" }.to_owned())
}

fn by_closed_form(optimum: &Optimum) -> Option<String> {
    if let Some(limit) = optimum.limit {
        return Some(format!(
            "The best policy is to never replace: C(N) tends to {}, and no N costs as little.",
            plain(limit)
        ));
    }
    let (n, cost) = (optimum.analytic?, plain(optimum.cost?));
    let remark = match optimum.lam_rule {
        _ if optimum.analytic_at_edge => ", but that is the edge of the range".to_owned(),
        Some(rule) if rule == n => "; Lam's g_N rule gives the same".to_owned(),
        Some(rule) => format!("; Lam's g_N rule gives {rule}"),
        None => String::new(),
    };
    Some(format!("N* = {n} by the closed form, with C({n}) = {cost}{remark}."))
}

fn by_simulation(optimum: &Optimum, confidence: f64) -> Option<String> {
    let n = optimum.simulated?;
    if optimum.simulated_in_doubt {
        return Some(format!(
            "The simulation is lowest at N = {n}, but its intervals are not valid, so it rules out no N."
        ));
    }
    let lead = if optimum.analytic.is_some() || optimum.never_replace {
        format!("The simulation is lowest at N = {n}")
    } else {
        format!("N* = {n} by simulation")
    };
    let edge = if optimum.simulated_at_edge { ", the edge of its range" } else { "" };
    let rivals = match optimum.candidates.len() {
        1 => "every other N simulated costs more".to_owned(),
        _ => format!("the best is among N = {}", ranges(&optimum.candidates)),
    };
    Some(format!("{lead}{edge}; with {} confidence, {rivals}.", level(confidence)))
}
