//! The model that a scenario gives at one setting of its parameters.

use std::sync::Arc;

use super::document::Node;
use super::expand::{Billing, Expansion};
use super::law::Library;
use super::{Definition, Scenario, events};
use crate::error::{Error, Place, Result};
use crate::formula::Evaluator;
use crate::model::events::EventModel;
use crate::model::measure::{Kind, find_measure};
use crate::model::{Measure, Model, Setting, Subject};
use crate::numeric::work::Work;

impl Scenario {
    /// `by_events` asks for the event engine even where the batch engine would do.
    pub(crate) fn subject(&self, setting: &Setting, n_max: usize, measure: &str, by_events: bool) -> Result<Subject> {
        let parameters = self.parameter_values(setting)?;
        let (shorthand, measure) = (self.shorthand(setting, n_max)?, self.measure_at(measure, &parameters)?);
        let events = match (&self.body, &shorthand) {
            (Definition::Events(rules), _) => Some(EventModel { rules: Arc::clone(rules), parameters }),
            (_, Some(model)) if measure.discount_rate > 0.0 => {
                Some(self.expanded(model, Billing::AsTheyGo, parameters)?.0)
            }
            (_, Some(model)) if by_events => Some(self.expanded(model, Billing::Afterwards, parameters)?.0),
            _ => None,
        };
        let mut subject = Subject::new(shorthand, events, measure, self.has_n(), n_max)?;
        if subject.shorthand.is_some() {
            let (scenario, setting) = (self.clone(), setting.clone());
            subject.expand = Some(Arc::new(move |model| {
                Ok(scenario.expanded(model, Billing::AsTheyGo, scenario.parameter_values(&setting)?)?.0)
            }));
        }
        let set = setting.iter().map(|&(position, value)| format!("{}={value}", self.parameter_names()[position]));
        let set = self.overrides.iter().map(|set| set.replacen(" = ", "=", 1)).chain(set);
        subject.replay = set.fold(format!("wearout trace {}", for_shell(&self.name)), |line, set| {
            format!("{line} --set {}", for_shell(&set))
        });
        Ok(subject)
    }

    /// None for an event model.
    pub(crate) fn shorthand(&self, setting: &Setting, n_max: usize) -> Result<Option<Model>> {
        let Definition::Shorthand(blueprint) = &self.body else { return Ok(None) };
        let model = blueprint.model(self.parameter_values(setting)?, n_max)?;
        self.bend.into_iter().try_fold(model, |model, bend| model.bent(bend)).map(Some)
    }

    /// The shorthand's `model` as an event model.
    pub(crate) fn expanded(
        &self,
        model: &Model,
        billing: Billing,
        parameters: Vec<f64>,
    ) -> Result<(EventModel, Expansion)> {
        let expansion = self.expansion(model, billing)?;
        let document = Node::parse(&Place::whole(&format!("{}, expanded", self.name), &expansion.text))?;
        let top = document.table()?;
        let mut library = Library::read(top, self.parameter_names(), None)?;
        if let Some((name, factor)) = self.bend.and_then(|bend| expansion.spreads(bend)) {
            library = Library::read(top, self.parameter_names(), library.get(name).map(|law| (law.origin, factor)))?;
        }
        Ok((EventModel { rules: Arc::new(events::read(top, &library)?.0), parameters }, expansion))
    }

    fn measure_at(&self, name: &str, parameters: &[f64]) -> Result<Measure> {
        let mut measure = find_measure(&self.measures, name)?.clone();
        let rate = self
            .discount_rate
            .as_ref()
            .map(|rate| rate.at(1.0, &mut Evaluator::new(parameters, &[], &Work::default())));
        measure.discount_rate = rate.transpose()?.filter(|_| measure.is_cost_rate()).unwrap_or(0.0);
        if matches!(measure.kind, Kind::PresentValue) && measure.discount_rate == 0.0 {
            return Err(Error::new(format!(
                "`present-value` needs a positive discount rate, and {} has none",
                self.name
            ))
            .with_help("give it under [system], as in `discount_rate = 0.05`"));
        }
        Ok(measure)
    }
}

/// One argument of a command, quoted for a POSIX shell.
pub(crate) fn for_shell(text: &str) -> String {
    let is_plain = !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || "-_./=:,%+".contains(c));
    if is_plain { text.to_owned() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}
