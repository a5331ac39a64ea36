//! The native part of the Python package: it carries words to the public Rust API, and text back.

mod request;
mod watch;

use std::ffi::OsString;
use std::path::PathBuf;

use pyo3::prelude::*;
use wearout::{Format, Report, Scenario, Warning};

use request::{Request, Source};
use watch::Watch;

type Render = dyn Fn(&str, &str) -> wearout::Result<String> + Send + Sync;

/// The result of a study, which Python asks for in one form at a time.
#[pyclass(frozen, module = "wearout._native")]
struct Outcome {
    render: Box<Render>,
    #[pyo3(get)]
    warnings: Vec<String>,
}

impl Outcome {
    fn of<T, R>(result: T, report: fn(&T) -> &R, warnings: Vec<Warning>, scenarios: Vec<Scenario>) -> Self
    where
        T: Send + Sync + 'static,
        R: Report + ?Sized + 'static,
    {
        let render = move |form: &str, call: &str| match form {
            "svg" => report(&result).plot(),
            "html" => Ok(report(&result).html(&scenarios, call)),
            format => Ok(report(&result).render(format.parse()?)),
        };
        Self { render: Box::new(render), warnings: warnings.into_iter().map(|warning| warning.message).collect() }
    }
}

#[pymethods]
impl Outcome {
    /// `call` is what a report quotes, to reproduce it by.
    fn render(&self, py: Python<'_>, form: &str, call: &str) -> PyResult<String> {
        py.detach(|| (self.render)(form, call)).map_err(input_error)
    }
}

fn input_error(error: wearout::Error) -> PyErr {
    refusal(error.to_string())
}

fn refusal(message: String) -> PyErr {
    Python::attach(|py| {
        let class = py.import("wearout._errors").and_then(|errors| errors.getattr("InputError"));
        class.and_then(|class| class.call1((message,))).map_or_else(|other| other, PyErr::from_value)
    })
}

/// Runs the study called `name`. `progress` is called with the work done and the work planned.
#[pyfunction]
fn study(py: Python<'_>, name: &str, sources: Vec<Source>, request: Request, progress: Py<PyAny>) -> PyResult<Outcome> {
    let (watch, mut options) = (Watch::default(), request.options()?);
    watch.follow(&mut options);
    let mut scenarios =
        sources.into_iter().map(|source| source.scenario(&request, &watch)).collect::<PyResult<Vec<_>>>()?;
    // A study of one scenario, whose result has this field of warnings.
    macro_rules! one {
        ($study:expr, $($warnings:ident)?) => {{
            let result = watch.wait(py, &progress, || $study(&scenarios[0]))?;
            let warnings = Vec::from_iter(std::iter::empty()$(.chain(result.$warnings.iter().cloned()))?);
            Outcome::of(result, |result| result, warnings, scenarios)
        }};
    }
    Ok(match name {
        "run" => one!(|scenario| wearout::run(scenario, &options), warnings),
        "stress" => one!(|scenario| wearout::stress(scenario, &options), warnings),
        "optimize" => {
            let search = request.search()?;
            one!(|scenario| wearout::optimize_over(scenario, &search, &options), warnings)
        }
        "transient" => {
            let timeline = request.timeline()?;
            one!(|scenario| wearout::transient(scenario, &timeline, &options), warnings)
        }
        "trace" => {
            let (n, cycle) = (request.get("n")?.unwrap_or(scenarios[0].n_max()), request.get("cycle")?.unwrap_or(1));
            one!(|scenario| wearout::trace_cycle(scenario, n, cycle, &options),)
        }
        "sweep" => {
            let (grid, out) = (request.grid()?, request.get::<PathBuf>("out")?);
            let format = request.get("format")?.unwrap_or(Format::Csv);
            let sweep = |scenario| match &out {
                Some(out) => wearout::sweep_to_file(scenario, &grid, &options, out, format),
                None => wearout::sweep(scenario, &grid, &options),
            };
            one!(sweep, notes)
        }
        "fit" => {
            let (log, fitting) = (request.log()?, request.fitting()?);
            let fit = watch.wait(py, &progress, || wearout::fit(&log, &fitting, &options))?;
            scenarios.push(Scenario::from_toml("the best fit", &fit.scenario).map_err(input_error)?);
            let warnings = fit.warnings.clone();
            Outcome::of(fit, |fit| fit, warnings, scenarios)
        }
        _ => {
            let judge = || scenarios.iter().map(|scenario| wearout::validate(scenario, &options)).collect();
            let validations: Vec<_> = watch.wait(py, &progress, judge)?;
            let warnings = validations.iter().flat_map(|validation| validation.warnings.clone()).collect();
            Outcome::of(validations, Vec::as_slice, warnings, scenarios)
        }
    })
}

/// Joins the stored shards of a sweep.
#[pyfunction]
fn merge(py: Python<'_>, paths: Vec<PathBuf>) -> PyResult<Outcome> {
    let (sweep, _) = py.detach(|| wearout::merge(&paths)).map_err(input_error)?;
    Ok(Outcome::of(sweep, |sweep| sweep, Vec::new(), Vec::new()))
}

/// A scenario's name, its text (as an event model, if it `expands`), and the path of its table.
#[pyfunction]
fn describe(source: Source, request: Request, expands: bool) -> PyResult<(String, String, Option<PathBuf>)> {
    let scenario = source.scenario(&request, &Watch::default())?;
    let text = if expands { scenario.expand().map_err(input_error)? } else { scenario.text().to_owned() };
    Ok((scenario.name().to_owned(), text, scenario.table_path()))
}

/// Each built-in scenario's name and title, whether it is a source paper's, and whether it has anything to judge.
#[pyfunction]
fn examples() -> PyResult<Vec<(&'static str, String, bool, bool)>> {
    let entry = |example: &wearout::Example| {
        let scenario = example.scenario().map_err(input_error)?;
        Ok((example.name, scenario.title().unwrap_or_default().to_owned(), example.is_paper(), scenario.has_claims()))
    };
    wearout::examples().iter().map(entry).collect()
}

/// Replaces a file in one step.
#[pyfunction]
fn write_file(path: PathBuf, text: &str) -> PyResult<()> {
    wearout::write_file(&path, text).map_err(input_error)
}

/// The `wearout` command.
#[pyfunction]
fn main(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| wearout::cli::main(arguments))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{Outcome, describe, examples, main, merge, study, write_file};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
