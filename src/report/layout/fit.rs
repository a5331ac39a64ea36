//! The page, the CSV and the plots of `fit`.

mod answer;

use super::Presentation;
use crate::digits::{down_to, rounded};
use crate::error::Result;
use crate::report::format::csv;
use crate::report::page::{Block, GridColumn, Page};
use crate::report::plot::{self, Panel};
use crate::study::{AgePolicy, Fit, Fitted, Interval};
use answer::estimate;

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
    let figure =
        |of: fn(&Fitted) -> Option<f64>, digits| fits.iter().map(move |fit| of(fit).map(|x| rounded(x, digits)));
    let age = |fit: &Fitted| Some(fit.age_policy.as_ref()?.age.map_or("never".to_owned(), |age| rounded(age, 6)));
    Block::grid([
        GridColumn::words("process", fits.iter().map(|fit| (!fit.is_of_life_data).then(|| fit.process.clone()))),
        GridColumn::words("distribution", each(&|fit| fit.law.clone())),
        GridColumn::numbers("log-\nlikelihood", each(&|fit| down_to(fit.log_likelihood, -3))),
        GridColumn::numbers("AIC over\nthe best", each(&|fit| down_to(fit.aic - fits[0].aic, -1))),
        GridColumn::numbers("mean\nlife", figure(|fit| Some(fit.mean_life?.value), 4)),
        GridColumn::numbers("B10", figure(|fit| Some(fit.b10?.value), 4)),
        GridColumn::numbers("best\nage", fits.iter().map(age)),
        GridColumn::numbers("its\ncost", figure(|fit| Some(fit.age_policy.as_ref()?.cost), 4)),
        GridColumn::words("estimates", each(&estimates)),
    ])
}

impl Fit {
    /// A line for each group.
    fn overview(&self) -> Block {
        let each = |cell: &dyn Fn(&Fit) -> Option<String>| self.groups.iter().map(cell).collect::<Vec<_>>();
        let age = |policy: &AgePolicy| policy.age.map_or("never".to_owned(), |age| rounded(age, 4));
        Block::grid([
            GridColumn::words("group", each(&|fit| fit.group.clone())),
            GridColumn::numbers("units", each(&|fit| Some(fit.units.to_string()))),
            GridColumn::numbers("failures", each(&|fit| Some(fit.failures_logged.to_string()))),
            GridColumn::words("best fit", each(&|fit| Some(fit.fits[0].title()))),
            GridColumn::numbers("MTBF", each(&|fit| Some(rounded(fit.mtbf?, 4)))),
            GridColumn::numbers("mean life", each(&|fit| Some(rounded(fit.mean_life?.value, 4)))),
            GridColumn::numbers("B10", each(&|fit| Some(rounded(fit.b10?.value, 4)))),
            GridColumn::numbers("best age", each(&|fit| fit.age_policy.as_ref().map(age))),
            GridColumn::numbers(
                "N*",
                each(&|fit| {
                    fit.policy.as_ref().map(|advice| format!("{}{}", advice.n, if advice.at_edge { "+" } else { "" }))
                }),
            ),
        ])
    }

    fn heading(&self) -> String {
        self.group.as_ref().map_or(self.log.clone(), |group| format!("{}: {group}", self.log))
    }

    /// The parameters of each fit, and the figures that follow from them.
    fn lines(&self) -> impl Iterator<Item = impl serde::Serialize> {
        let fits =
            self.fits.iter().map(|fit| ("lives", fit)).chain(self.repair_fits.iter().map(|fit| ("repairs", fit)));
        fits.flat_map(|(of, fit)| {
            let age = fit
                .age_policy
                .as_ref()
                .and_then(|own| Some(Interval { value: own.age?, low: own.low, high: own.high }));
            let figures = [("mean_life", fit.mean_life), ("b10", fit.b10), ("best_age", age)];
            let figures = figures.into_iter().filter_map(|(name, figure)| Some((name, figure?)));
            fit.parameters.iter().map(|(name, own)| (name.as_str(), *own)).chain(figures).map(move |(name, own)| {
                let is_boundary = fit.boundary.as_deref() == Some(name);
                (
                    of,
                    &fit.process,
                    &fit.law,
                    fit.log_likelihood,
                    fit.aic,
                    name,
                    own.value,
                    own.low,
                    own.high,
                    is_boundary,
                )
            })
        })
    }
}

impl Presentation for Fit {
    fn page(&self) -> Page {
        let mut page = [Block::Heading(self.heading())].into_iter().chain(self.answer()).collect::<Page>();
        page.extend((!self.groups.is_empty()).then(|| self.overview()));
        page.push(ranking(&self.fits));
        if !self.repair_fits.is_empty() {
            page.extend([Block::Paragraph(vec!["The repair durations:".to_owned()]), ranking(&self.repair_fits)]);
        }
        let mut reading = self.reading[1..].to_vec();
        // A terminal shows only the whole log's warnings on standard error.
        match self.group {
            Some(_) => reading.extend(self.warnings.iter().map(|warning| format!("Note: {}.", warning.message))),
            None => page.extend(self.warnings.iter().map(Block::note)),
        }
        page.push(Block::Paragraph(reading));
        page.extend(self.groups.iter().flat_map(Self::page));
        page
    }

    /// A line for each parameter of each fit. With groups, a last column names them.
    fn csv(&self) -> String {
        let header =
            ["of", "process", "law", "log_likelihood", "aic", "parameter", "value", "low", "high", "boundary", "group"];
        if self.groups.is_empty() {
            return csv::render(&header[..header.len() - 1], self.lines());
        }
        let all = [self].into_iter().chain(&self.groups);
        csv::render(&header, all.flat_map(|fit| fit.lines().map(|line| (line, fit.group.as_deref().map(csv::inert)))))
    }

    fn panels(&self) -> Result<Vec<Panel>> {
        let own = |fit: &Self| [Panel::titled(&fit.heading())].into_iter().chain(plot::fit::panels(fit));
        Ok([self].into_iter().chain(&self.groups).flat_map(own).collect())
    }

    fn seed(&self) -> u64 {
        self.seed
    }
}
