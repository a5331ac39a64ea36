//! The command line's grammar.

use std::path::PathBuf;
use std::str::FromStr;

use clap::{Args, Parser, Subcommand};
use wearout::{Engine, Format, Precision};

/// Referees repair-replacement models by Monte Carlo discrete-event simulation.
#[derive(Parser)]
#[command(version, after_help = "Exit status: 0 done, 1 a contradiction under --strict, 2 bad input, 130 interrupted.")]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Simulated and analytic C(N) for every N, and N*
    Run {
        /// A file, or the name of a built-in scenario
        scenario: PathBuf,
        #[command(flatten)]
        common: Common,
        #[command(flatten)]
        simulation: Simulation,
    },
    /// Judge formulas, printed tables and printed N* against the model
    Validate {
        /// Files or built-in names [default: every built-in paper]
        #[arg(value_name = "SCENARIO")]
        scenarios: Vec<PathBuf>,
        /// Judge this CSV table instead of the scenario's own
        #[arg(long, value_name = "FILE")]
        table: Option<PathBuf>,
        /// Exit with status 1 if anything is contradicted
        #[arg(long)]
        strict: bool,
        #[command(flatten)]
        common: Common,
        #[command(flatten)]
        simulation: Simulation,
    },
    /// One cycle, event by event
    Trace {
        /// A file, or the name of a built-in scenario
        scenario: PathBuf,
        /// Replace at this failure [default: the scenario's n_max]
        #[arg(long)]
        n: Option<usize>,
        #[command(flatten)]
        common: Common,
    },
    /// List the built-in scenarios, or print one to start from
    Examples {
        /// The scenario to print
        name: Option<String>,
        /// Print the paper's table instead of the scenario
        #[arg(long, requires = "name")]
        table: bool,
        /// Write to this file instead of standard output
        #[arg(long, value_name = "FILE")]
        out: Option<PathBuf>,
    },
}

#[derive(Args)]
pub struct Common {
    /// Give a parameter another value, or a formula; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    pub set: Vec<(String, String)>,
    /// Seed of the random streams [default: 1]
    #[arg(long, value_name = "S")]
    pub seed: Option<u64>,
    /// Give up on cycles that hold more shocks than this
    #[arg(long, value_name = "COUNT", value_parser = count)]
    pub max_shocks: Option<u64>,
    /// table, csv, json, markdown or latex [default: by the ending of --out, else table]
    #[arg(long, value_parser = parse::<Format>)]
    pub format: Option<Format>,
    /// Write to this file instead of standard output
    #[arg(long, value_name = "FILE")]
    pub out: Option<PathBuf>,
    /// Show no progress bar and no warnings
    #[arg(long, short)]
    pub quiet: bool,
}

#[derive(Args, Default)]
pub struct Simulation {
    /// Evaluate N = 1 to this, instead of the scenario's n_max
    #[arg(long, value_name = "N")]
    pub n_max: Option<usize>,
    /// Cycles to simulate, such as 1e6; with --precision, the most [default: up to 1e6]
    #[arg(long, value_name = "COUNT", value_parser = count)]
    pub cycles: Option<u64>,
    /// Simulate until every interval is this narrow, such as 0.01 or 0.1%
    #[arg(long, value_name = "HALF_WIDTH", value_parser = parse::<Precision>)]
    pub precision: Option<Precision>,
    /// Confidence level of the intervals [default: 0.95]
    #[arg(long, value_name = "LEVEL")]
    pub confidence: Option<f64>,
    /// Threads to use; results never depend on it [default: every core]
    #[arg(long, value_name = "K")]
    pub threads: Option<usize>,
    /// auto, event or batch [default: auto, which picks batch]
    #[arg(long, value_parser = parse::<Engine>)]
    pub engine: Option<Engine>,
    /// Leave the closed forms out, so that simulation alone decides
    #[arg(long)]
    pub simulation_only: bool,
}

fn parse<T: FromStr<Err = wearout::Error>>(text: &str) -> Result<T, String> {
    text.parse().map_err(|error: wearout::Error| error.help().unwrap_or(error.message()).to_owned())
}

fn assignment(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once('=').ok_or("write NAME=VALUE, as in alpha=0.5")?;
    Ok((name.trim().to_owned(), value.trim().to_owned()))
}

fn count(text: &str) -> Result<u64, String> {
    match text.replace('_', "").parse::<f64>() {
        Ok(count) if count.fract() == 0.0 && (1.0..=1e18).contains(&count) => Ok(count as u64),
        _ => Err("write a positive whole number, such as 50000 or 1e6".to_owned()),
    }
}
