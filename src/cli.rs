//! Runs a command, and turns its outcome into an exit status.

mod arguments;
mod output;
mod terminal;

use std::process::ExitCode;

use clap::Parser;
use wearout::{Options, Report, Scenario};

use arguments::{Arguments, Command, Common, Simulation};
use output::Output;
use terminal::Terminal;

const CONTRADICTED: u8 = 1;
const BAD_INPUT: u8 = 2;
const INTERRUPTED: u8 = 130;

/// Displays as the whole message for standard error.
type Failure = Box<dyn std::error::Error>;

fn failure(message: &str, help: &str) -> Failure {
    format!("error: {message}\n  |\n  = help: {help}").into()
}

pub fn main() -> ExitCode {
    execute(Arguments::parse().command).unwrap_or_else(|error| {
        terminal::say(&error.to_string());
        ExitCode::from(BAD_INPUT)
    })
}

fn execute(command: Command) -> Result<ExitCode, Failure> {
    match command {
        Command::Run { scenario, common, simulation } => {
            let scenario = load(&scenario, &common, simulation.n_max)?;
            let output = Output::open(&common, std::slice::from_ref(&scenario))?;
            let terminal = Terminal::new(common.quiet);
            let run = terminal.watch(&scenario, options(&common, &simulation), wearout::run)?;
            terminal.warn(None, &run.warnings);
            output.write(&run.render(output.format))?;
        }
        Command::Validate { scenarios, table, strict, common, simulation } => {
            if table.is_some() && scenarios.is_empty() {
                return Err(failure(
                    "--table needs a scenario to judge the table by",
                    "wearout validate SCENARIO --table FILE",
                ));
            }
            let scenarios = match scenarios.as_slice() {
                [] => wearout::examples()
                    .iter()
                    .map(|example| adjust(example.scenario()?, &common, simulation.n_max))
                    .collect(),
                names => names.iter().map(|name| load(name, &common, simulation.n_max)).collect::<Result<Vec<_>, _>>(),
            };
            let with_table = |scenario: Scenario| table.iter().fold(scenario, Scenario::with_table);
            let scenarios: Vec<_> = scenarios?.into_iter().map(with_table).collect();
            if validate(&scenarios, &common, &simulation)? && strict {
                return Ok(ExitCode::from(CONTRADICTED));
            }
        }
        Command::Trace { scenario, n, common } => {
            let scenario = load(&scenario, &common, None)?;
            let output = Output::open(&common, std::slice::from_ref(&scenario))?;
            let trace =
                wearout::trace(&scenario, n.unwrap_or(scenario.n_max()), &options(&common, &Simulation::default()))?;
            output.write(&trace.render(output.format))?;
        }
        Command::Examples { name, table, out } => Output::plain(out)?.write(&examples(name.as_deref(), table)?)?,
    }
    Ok(ExitCode::SUCCESS)
}

/// Returns whether anything was contradicted.
fn validate(scenarios: &[Scenario], common: &Common, simulation: &Simulation) -> Result<bool, Failure> {
    let output = Output::open(common, scenarios)?;
    let terminal = Terminal::new(common.quiet);
    let mut validations = Vec::new();
    for scenario in scenarios {
        let validation = terminal.watch(scenario, options(common, simulation), wearout::validate)?;
        terminal.warn((scenarios.len() > 1).then(|| scenario.name()), &validation.warnings);
        validations.push(validation);
    }
    output.write(&validations.render(output.format))?;
    Ok(validations.iter().any(wearout::Validation::is_contradicted))
}

fn examples(name: Option<&str>, table: bool) -> Result<String, Failure> {
    let Some(name) = name else {
        let line = |example: &wearout::Example| {
            Ok(format!("{:<18}{}\n", example.name, example.scenario()?.title().unwrap_or_default()))
        };
        return wearout::examples().iter().map(line).collect();
    };
    let example = wearout::example(name)?;
    let text = if table { example.table } else { Some(example.text) };
    text.map(str::to_owned)
        .ok_or_else(|| failure(&format!("`{name}` has no printed table"), "leave out --table to print the scenario"))
}

fn load(path_or_name: &std::path::Path, common: &Common, n_max: Option<usize>) -> wearout::Result<Scenario> {
    adjust(Scenario::load(path_or_name)?, common, n_max)
}

fn adjust(scenario: Scenario, common: &Common, n_max: Option<usize>) -> wearout::Result<Scenario> {
    let scenario = common.set.iter().try_fold(scenario, |scenario, (name, value)| scenario.set(name, value))?;
    n_max.into_iter().try_fold(scenario, Scenario::with_n_max)
}

fn options(common: &Common, simulation: &Simulation) -> Options {
    let mut options = Options::default();
    options.seed = common.seed.unwrap_or(options.seed);
    options.max_shocks = common.max_shocks;
    options.cycles = simulation.cycles;
    options.precision = simulation.precision;
    options.confidence = simulation.confidence.unwrap_or(options.confidence);
    options.threads = simulation.threads;
    options.engine = simulation.engine.unwrap_or_default();
    options.simulation_only = simulation.simulation_only;
    options
}
