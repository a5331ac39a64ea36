//! Reads a scenario file into a model, claims and a published table.

mod blueprint;
mod builtin;
pub(crate) mod claim;
mod decode;
mod document;
mod failure;
mod law;
mod parameters;
pub(crate) mod published;
mod quantity;
pub(crate) mod table;
mod words;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::error::{Error, Place, Result, suggest};
use crate::model::bend::Bend;
use crate::model::{MAX_N, Model};
use blueprint::Blueprint;
pub use builtin::{Example, example, examples};
use claim::Claim;
use document::Node;
use parameters::Parameters;
pub(crate) use parameters::Setting;
use published::Published;
use table::Table;

/// The JSON Schema of scenario files, with which an editor can complete and check them.
pub const SCHEMA: &str = include_str!("../scenarios/schema.json");

/// The newest scenario format that this release reads.
const FORMAT: f64 = 1.0;

/// A maintenance model as a user describes it, with any claims made about it.
///
/// Loading checks keys, names and grammar. Values are checked when a study
/// starts, after [`set`](Self::set) and [`with_n_max`](Self::with_n_max) have had their say.
#[derive(Clone, Debug)]
pub struct Scenario {
    name: String,
    text: Arc<str>,
    title: Option<String>,
    /// What the published table's path is relative to; none for a built-in scenario.
    folder: Option<PathBuf>,
    parameters: Parameters,
    overrides: Vec<String>,
    blueprint: Arc<Blueprint>,
    n_max: usize,
    pub(crate) claims: Vec<Claim>,
    pub(crate) published: Published,
    table_file: Option<PathBuf>,
    bend: Option<Bend>,
}

impl Scenario {
    /// Reads the file at this path or, if there is none, the built-in scenario of this name.
    pub fn load(path_or_name: impl AsRef<Path>) -> Result<Self> {
        let path = path_or_name.as_ref();
        let name = path.to_string_lossy();
        if !path.exists() || path.is_dir() {
            if let Ok(example) = example(&name) {
                return example.scenario();
            }
            if path.extension().is_none() && path.components().count() == 1 {
                let names: Vec<_> = examples().iter().map(|example| example.name).collect();
                return Err(Error::new(format!("`{name}` is neither a file nor a built-in scenario"))
                    .with_help(suggest(&name, &names)));
            }
        }
        let text = decode::text(&name, &decode::bytes(path)?)?;
        Self::read(&name, &text, Some(path.parent().unwrap_or(Path::new("")).to_owned()))
    }

    /// Reads TOML text. `name` stands for it in results and errors, and a
    /// table's path is taken from the current folder.
    pub fn from_toml(name: &str, text: &str) -> Result<Self> {
        Self::read(name, text, Some(PathBuf::new()))
    }

    fn read(name: &str, text: &str, folder: Option<PathBuf>) -> Result<Self> {
        let root = Node::parse(&Place::whole(name, text))?;
        let top = root.table()?;
        // First, so that a newer file is not blamed for its new keys.
        if let Some(format) = top.get("format").filter(|format| format.number() != Some(FORMAT)) {
            return Err(format
                .error(format!("this release reads format {FORMAT} only"))
                .with_help(format!("write `format = {FORMAT}`, or use a newer wearout")));
        }
        top.allow(&[
            "title",
            "format",
            "parameters",
            "system",
            "failure",
            "repair",
            "replacement",
            "policy",
            "dependence",
            "claim",
            "published",
        ])?;
        let parameters = Parameters::read(top.section("parameters")?)?;
        let blueprint = Blueprint::read(top, parameters.names())?;
        let claims = claim::read_all(top, &parameters)?;
        Ok(Self {
            name: name.to_owned(),
            title: top.text("title")?,
            folder,
            overrides: Vec::new(),
            n_max: blueprint.n_max,
            blueprint: Arc::new(blueprint),
            published: Published::read(top.section("published")?, &claims)?,
            claims,
            parameters,
            table_file: None,
            bend: None,
            text: text.into(),
        })
    }

    /// The path as given, or the built-in name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The scenario's `title`.
    pub fn title(&self) -> Option<&str> {
        self.title.as_deref()
    }

    /// Whether the scenario holds a claim, a table or a printed N* for [`validate`](crate::validate) to judge.
    pub fn has_claims(&self) -> bool {
        !self.claims.is_empty() || self.published.table.is_some() || self.published.optimum.is_some()
    }

    /// The largest N that a study reports.
    pub fn n_max(&self) -> usize {
        self.n_max
    }

    /// Gives a parameter a new value: a number, or a formula of the others.
    pub fn set(mut self, name: &str, value: &str) -> Result<Self> {
        self.parameters.set(name, value)?;
        self.overrides.push(format!("{name} = {value}"));
        Ok(self)
    }

    /// Reports N = 1 to `n_max` instead of what the file says.
    pub fn with_n_max(mut self, n_max: usize) -> Result<Self> {
        self.n_max = check_n(n_max as f64, "`n_max`")?;
        Ok(self)
    }

    /// Judges this table (text or .xlsx; `-` for standard input) instead of the scenario's own published table.
    #[must_use]
    pub fn with_table(mut self, path: impl Into<PathBuf>) -> Self {
        self.table_file = Some(path.into());
        self
    }

    /// Where the table to be judged lies, if it is a file.
    pub fn table_path(&self) -> Option<PathBuf> {
        let published = || Some(self.folder.as_ref()?.join(&self.published.table.as_ref()?.0));
        self.table_file.clone().or_else(published)
    }

    pub(crate) fn n_max_place(&self) -> &Place {
        &self.blueprint.n_max_place
    }

    /// What [`set`](Self::set) changed, as "name = value".
    pub(crate) fn overrides(&self) -> &[String] {
        &self.overrides
    }

    pub(crate) fn parameter_names(&self) -> &[String] {
        self.parameters.names()
    }

    /// Every parameter's value, with `setting` taking precedence.
    pub(crate) fn parameter_values(&self, setting: &Setting) -> Result<Vec<f64>> {
        self.parameters.values(setting)
    }

    pub(crate) fn model(&self, setting: &Setting, n_max: usize) -> Result<Model> {
        let model = self.blueprint.model(self.parameter_values(setting)?, n_max)?;
        self.bend.into_iter().try_fold(model, |model, bend| model.bent(bend))
    }

    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    pub(crate) fn position(&self, parameter: &str) -> Result<usize> {
        self.parameters.position(parameter)
    }

    /// The model and its claims, without the printed figures and other settings that belong to one set of values.
    pub(crate) fn claims_alone(&self) -> Self {
        let claims = self.claims.iter().map(|claim| Claim { also_at: Vec::new(), ..claim.clone() }).collect();
        Self { claims, published: Published::default(), table_file: None, ..self.clone() }
    }

    pub(crate) fn bent(&self, bend: Bend) -> Self {
        Self { bend: Some(bend), ..self.clone() }
    }

    /// The table to be judged, if there is one.
    pub(crate) fn table(&self) -> Result<Option<Table>> {
        let names = self.parameter_names();
        if let Some(path) = &self.table_file {
            return Table::load(path, names).map(Some);
        }
        let Some((written, place)) = &self.published.table else {
            return Ok(None);
        };
        let path = self.table_path();
        if !path.as_ref().is_some_and(|path| path.exists())
            && let Some(text) = builtin::table_at(written)
        {
            let mut table = Table::read(written, text, names)?;
            if path.is_some() {
                table.notes.push(format!("there is no file {written}, so the built-in table of that name is judged"));
            }
            return Ok(Some(table));
        }
        let path = path.unwrap_or_else(|| written.into());
        if !path.exists() {
            return Err(place
                .error(format!("cannot read {}: there is no such file", path.display()))
                .with_help("give the table's path from the folder of this scenario"));
        }
        Table::load(&path, names).map(Some)
    }
}

/// `value` as an N that a model can be built for.
pub(crate) fn check_n(value: f64, label: &str) -> Result<usize> {
    if value.fract() == 0.0 && (1.0..=MAX_N as f64).contains(&value) {
        return Ok(value as usize);
    }
    Err(Error::new(format!("{label} must be a whole number from 1 to {MAX_N}"))
        .with_help("write it in plain digits; the first failure is N = 1"))
}
