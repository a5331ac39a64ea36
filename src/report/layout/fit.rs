//! The page, the CSV and the plots of `fit`.

use super::Presentation;
use crate::digits::{down_to, percent, plain, rounded};
use crate::error::Result;
use crate::fitting::likelihood::LifeLaw;
use crate::report::format::csv;
use crate::report::page::{Block, GridColumn, Page, level};
use crate::report::plot::{self, Panel};
use crate::study::{Advice, AgePolicy, Fit, Fitted, Interval, Trend};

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
    let figure =
        |of: fn(&Fitted) -> Option<f64>, digits| fits.iter().map(move |fit| of(fit).map(|x| rounded(x, digits)));
    let age = |fit: &Fitted| Some(fit.age_policy.as_ref()?.age.map_or("never".to_owned(), |age| rounded(age, 6)));
    Block::grid([
        GridColumn::words("process", fits.iter().map(|fit| (!fit.is_of_life_data).then(|| fit.process.clone()))),
        GridColumn::words("law", each(&|fit| fit.law.clone())),
        GridColumn::numbers("log-\nlikelihood", each(&|fit| down_to(fit.log_likelihood, -3))),
        GridColumn::numbers("AIC over\nthe best", each(&|fit| down_to(fit.aic - fits[0].aic, -1))),
        GridColumn::numbers("mean\nlife", figure(|fit| Some(fit.mean_life?.value), 4)),
        GridColumn::numbers("B10", figure(|fit| Some(fit.b10?.value), 4)),
        GridColumn::numbers("best\nage", fits.iter().map(age)),
        GridColumn::numbers("its\ncost", figure(|fit| Some(fit.age_policy.as_ref()?.cost), 4)),
        GridColumn::words("estimates", each(&estimates)),
    ])
}

/// "3.1 to 4.5", to the digits that tell the ends apart.
fn range(low: Option<f64>, high: Option<f64>) -> String {
    let digits = low.zip(high).map_or(3, |(low, high)| (2.0 + (high / (high - low)).log10()).clamp(3.0, 7.0) as i32);
    match (low.map(|low| rounded(low, digits)), high.map(|high| rounded(high, digits))) {
        (Some(low), Some(high)) => format!("{low} to {high}"),
        (Some(low), None) => format!("{low} or more"),
        (None, Some(high)) => format!("up to {high}"),
        (None, None) => "any value".to_owned(),
    }
}

impl Fit {
    /// A time to four digits, with its unit if that is known.
    fn time(&self, time: f64) -> String {
        format!("{} {}", rounded(time, 4), self.picture.unit).trim_end().to_owned()
    }

    fn age_advice(&self, policy: &AgePolicy) -> Vec<String> {
        let (level, to_failure) = (level(self.confidence), rounded(policy.cost_to_failure, 4));
        let [least, most] = [policy.saving.low, policy.saving.high].map(Option::unwrap_or_default);
        let Some(age) = policy.age else {
            let lead = format!(
                "Run to failure, at a cost of {to_failure} per unit time: by the {} fit, preventive replacement never pays.",
                policy.law
            );
            return vec![
                lead,
                match policy.low {
                    Some(low) => format!(
                        "That is not sure. Within the {level} intervals, an age from {} on could save up to {}.",
                        self.time(low),
                        percent(most)
                    ),
                    None => format!("That holds throughout the {level} intervals."),
                },
            ];
        };
        let saving = match least < 0.0 {
            true => {
                format!("may cost {} more than running to failure, or save up to {}", percent(-least), percent(most))
            }
            false => format!("saves {} to {}", percent(least), percent(most)),
        };
        vec![
            format!(
                "Replace preventively at an age of {}. That costs {} per unit time, and saves {} over running to failure.",
                self.time(age),
                rounded(policy.cost, 4),
                percent(policy.saving.value)
            ),
            format!(
                "With {level} confidence the best age is {}{}, and this one {saving}.",
                range(policy.low, policy.high),
                if policy.high.is_none() { " (it may never pay)" } else { "" }
            ),
        ]
    }

    /// The mean life and B10, and whether the units wear out.
    fn life(&self) -> Vec<String> {
        let told = |own: Interval| {
            format!("{} ({} interval {})", self.time(own.value), level(self.confidence), range(own.low, own.high))
        };
        let mut sentences = Vec::from_iter(self.mean_life.zip(self.b10).map(|(mean, b10)| {
            format!("The mean life (MTTF) is {}, and 10% fail by B10 = {}.", told(mean), told(b10))
        }));
        let weibull =
            self.fits.iter().find(|fit| fit.wear.law == LifeLaw::Weibull).and_then(|fit| fit.parameter("shape"));
        sentences.extend(weibull.map(|shape| {
            let sense = match (shape.low > Some(1.0), shape.high.is_some_and(|high| high < 1.0)) {
                (true, _) => "the failure rate rises with age on the whole, so the units wear out",
                (_, true) => "the failure rate falls with age on the whole",
                _ => "a constant failure rate is not ruled out",
            };
            format!("The Weibull shape is {} ({}): {sense}.", rounded(shape.value, 3), range(shape.low, shape.high))
        }));
        sentences
    }

    /// What the data are, the advice, and how sure it is.
    fn answer(&self) -> Page {
        let sentence = |text: &String| format!("{}{}.", text[..1].to_uppercase(), &text[1..]);
        let data = self.other_reading.iter().map(sentence).chain(self.reading.iter().take(1).cloned());
        let mut parts = vec![data.collect()];
        parts.extend(self.age_policy.as_ref().map(|policy| self.age_advice(policy)));
        parts.extend(self.policy.as_ref().map(|advice| self.advice(advice)));
        parts.push(match self.mtbf {
            None => self.life(),
            Some(mtbf) => {
                [trend(&self.trend), vec![format!("The MTBF over the whole log is {}.", self.time(mtbf))]].concat()
            }
        });
        parts.push(self.best(&self.fits[0], "lives"));
        parts.extend(self.repair_fits.first().map(|fit| self.best(fit, "repairs")));
        parts.into_iter().filter(|part: &Vec<String>| !part.is_empty()).map(Block::Conclusion).collect()
    }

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
