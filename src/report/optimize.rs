//! The page, the CSV and the plot of `optimize`.

use super::page::{Block, Page, level, title};
use super::plot::{Panel, curve};
use super::{Layout, csv};
use crate::digits::{grouped, plain, plus_minus, rounded};
use crate::error::Result;
use crate::study::Optimization;

impl Layout for Optimization {
    fn page(&self) -> Page {
        let (name, [low, high]) = (&self.parameter, self.range.map(plain));
        let simulated = self.check.simulated.zip(self.check.high).map(|(cost, high)| plus_minus(cost, high - cost));
        let (cycles, level) = (grouped(self.cycles), level(self.confidence));
        let is_exact = self.method == "analytic";
        let value = rounded(self.value, if is_exact || self.at_edge { 6 } else { 3 });
        let cost = simulated.clone().filter(|_| self.check.analytic.is_none()).unwrap_or_else(|| plain(self.cost));
        let edge = if self.at_edge { ", an end of the range" } else { "" };
        let mut sentences = vec![format!(
            "The best is {name} = {value}{edge}, with N = {}, at a cost of {cost} per unit time.",
            self.n
        )];
        sentences.extend(simulated.map(|simulated| match self.check.analytic {
            Some(_) => format!("A simulation of {cycles} cycles there gives {simulated} ({level})."),
            None => format!("That cost and its {level} interval come from {cycles} fresh cycles."),
        }));
        sentences.extend(self.rivals.filter(|[first, last]| first < last).map(|rivals| {
            let [first, last] = rivals.map(|rival| rounded(rival, 3));
            format!("The search cannot tell it from values between {first} and {last}.")
        }));
        let method = if is_exact { "the closed form" } else { "simulation on common random numbers" };
        let mut page = vec![
            Block::Heading(title(&self.scenario, self.title.as_deref(), &self.set)),
            Block::Paragraph(vec![format!(
                "Searched {name} from {low} to {high} by {method}, with seed {}.",
                self.seed
            )]),
        ];
        page.extend(self.warnings.iter().map(Block::note));
        page.push(Block::Conclusion(sentences));
        page
    }

    fn csv(&self) -> String {
        let Self { parameter, value, n, cost, method, at_edge, check, .. } = self;
        csv::render(
            &["parameter", "value", "n", "cost", "method", "at_edge", "simulated", "std_error", "low", "high"],
            [(parameter, value, n, cost, method, at_edge, check.simulated, check.std_error, check.low, check.high)],
        )
    }

    fn panels(&self) -> Result<Vec<Panel>> {
        let heading = Panel::titled(&title(&self.scenario, self.title.as_deref(), &self.set));
        Ok([heading].into_iter().chain(curve::profile(self)).collect())
    }

    fn seed(&self) -> u64 {
        self.seed
    }
}
