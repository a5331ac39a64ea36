//! The page, the CSV and the plots of `fit`.

use super::Presentation;
use crate::digits::{down_to, percent, plain, rounded};
use crate::error::Result;
use crate::report::format::csv;
use crate::report::page::{Block, GridColumn, Page, level};
use crate::report::plot::{self, Panel};
use crate::study::{Advice, Fit, Fitted, Interval, Trend};

fn trend(trend: &Trend) -> Vec<String> {
    let (Some(laplace), Some(p), Some(robust), Some(robust_p)) =
        (trend.laplace, trend.p_value, trend.lewis_robinson, trend.lewis_robinson_p_value)
    else {
        return vec!["The log has too few repeated failures to test for a trend.".to_owned()];
    };
    let course =
        if laplace > 0.0 { "faster with age: the machine wears" } else { "slower with age: the machine improves" };
    let verdict = match (p < 0.05, robust_p < 0.05) {
        (true, true) => format!("There is a trend. Failures come {course}."),
        (false, true) => format!("There seems to be a trend, given how regular the gaps are. Failures come {course}."),
        (true, false) => {
            "A trend is not shown: Laplace's test finds one, but gaps that scatter this widely can fake it.".to_owned()
        }
        _ => "No trend is shown: at the 5% level, chance explains any change in the pace of failures.".to_owned(),
    };
    let figures = |z: f64, p: f64| {
        format!(
            "{} (p {})",
            down_to(z, -3),
            if p < 1e-300 { "< 1e-300".to_owned() } else { format!("= {}", rounded(p, 2)) }
        )
    };
    vec![
        verdict,
        format!(
            "Laplace's statistic is {}, and Lewis and Robinson's {}.",
            figures(laplace, p),
            figures(robust, robust_p)
        ),
    ]
}

/// Four digits, or more for a ratio that is nearly 1.
fn estimate(name: &str, interval: &Interval) -> [String; 3] {
    let extra =
        if name == "ratio" { -(interval.value - 1.0).abs().max(1e-9).log10().ceil().min(0.0) as i32 } else { 0 };
    [Some(interval.value), interval.low, interval.high]
        .map(|x| x.map_or("no limit".to_owned(), |x| rounded(x, 4 + extra)))
}

fn ranking(fits: &[Fitted]) -> Block {
    let each = |cell: &dyn Fn(&Fitted) -> String| fits.iter().map(|fit| Some(cell(fit))).collect::<Vec<_>>();
    let estimates = |fit: &Fitted| {
        let one = |(name, interval): &(String, Interval)| {
            format!(
                "{name} {}{}",
                estimate(name, interval)[0],
                if fit.boundary.as_ref() == Some(name) { " (boundary)" } else { "" }
            )
        };
        fit.parameters.iter().map(one).collect::<Vec<_>>().join(", ")
    };
    Block::grid([
        GridColumn::words("process", each(&|fit| fit.process.clone())),
        GridColumn::words("law", each(&|fit| fit.law.clone())),
        GridColumn::numbers("log-\nlikelihood", each(&|fit| down_to(fit.log_likelihood, -3))),
        GridColumn::numbers("AIC over\nthe best", each(&|fit| down_to(fit.aic - fits[0].aic, -1))),
        GridColumn::words("estimates", each(&estimates)),
    ])
}

impl Fit {
    fn best(&self, fit: &Fitted, what: &str) -> Vec<String> {
        let lead = format!("The best fit to the {what} is {}, with {} intervals:", fit.title(), level(self.confidence));
        let line = |(name, interval): &(String, Interval)| {
            let [value, low, high] = estimate(name, interval);
            format!("{name} = {value} ({low} to {high})")
        };
        vec![lead, fit.parameters.iter().map(line).collect::<Vec<_>>().join(", ") + "."]
    }

    fn advice(&self, advice: &Advice) -> Vec<String> {
        let (cost, [low, high], level) = (rounded(advice.cost, 4), advice.range, level(self.confidence));
        let mut sentences = vec![match advice.at_edge {
            true => format!(
                "Replacement does not pay up to N = {}, where the cost is {cost} per unit time and still falling.",
                advice.n
            ),
            false => format!("Replace at failure N* = {}, at a cost of {cost} per unit time.", advice.n),
        }];
        if advice.replicates > 0 {
            let [cheap, dear] = advice.cost_range.map(|cost| rounded(cost, 3));
            sentences.push(format!(
                "In {level} of {} logs drawn from the fit and fitted again, N* is from {low} to {high}, and that cost from {cheap} to {dear}.",
                advice.replicates
            ));
            sentences.push(format!(
                "Not knowing the true N* adds at most {} to the cost in half of them, and at most {} in {level}.",
                percent(advice.median_regret),
                percent(advice.high_regret)
            ));
        }
        sentences.extend(advice.alternatives.iter().map(|other| {
            let own = format!("{}{}", plain(other.n as f64), if other.at_edge { " or more" } else { "" });
            let price = if other.n == advice.n {
                String::new()
            } else {
                format!(", and N = {} costs {} more", advice.n, percent(other.regret))
            };
            format!("By {} ({}), which fits about as well, N* is {own}{price}.", other.process, other.law)
        }));
        sentences
    }
}

impl Presentation for Fit {
    fn page(&self) -> Page {
        let mut page =
            vec![Block::Heading(self.log.clone()), Block::Paragraph(self.reading.clone()), ranking(&self.fits)];
        if !self.repair_fits.is_empty() {
            page.extend([Block::Paragraph(vec!["The repair durations:".to_owned()]), ranking(&self.repair_fits)]);
        }
        page.extend(self.warnings.iter().map(Block::note));
        page.extend([trend(&self.trend), self.best(&self.fits[0], "lives")].map(Block::Conclusion));
        page.extend(self.repair_fits.first().map(|fit| Block::Conclusion(self.best(fit, "repairs"))));
        page.extend(self.policy.as_ref().map(|advice| Block::Conclusion(self.advice(advice))));
        page
    }

    /// A line for each parameter of each fit.
    fn csv(&self) -> String {
        let fits =
            self.fits.iter().map(|fit| ("lives", fit)).chain(self.repair_fits.iter().map(|fit| ("repairs", fit)));
        let rows = fits.flat_map(|(of, fit)| {
            fit.parameters.iter().map(move |(name, Interval { value, low, high })| {
                (
                    of,
                    &fit.process,
                    &fit.law,
                    fit.log_likelihood,
                    fit.aic,
                    name,
                    value,
                    low,
                    high,
                    fit.boundary.as_ref() == Some(name),
                )
            })
        });
        csv::render(
            &["of", "process", "law", "log_likelihood", "aic", "parameter", "value", "low", "high", "boundary"],
            rows,
        )
    }

    fn panels(&self) -> Result<Vec<Panel>> {
        Ok([Panel::titled(&self.log)].into_iter().chain(plot::fit::panels(self)).collect())
    }

    fn seed(&self) -> u64 {
        self.seed
    }
}
