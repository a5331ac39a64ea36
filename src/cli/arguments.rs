//! The command line's grammar.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::str::FromStr;

use clap::{Args, Parser, Subcommand};
use wearout::{Axis, Engine, Format, Precision, Shard};

const OVERVIEW: &str = "\
Examples:
  wearout validate                        judge the built-in papers
  wearout examples automobile > my.toml   start a scenario of your own
  wearout run my.toml --plot my.svg       C(N) and N*, with a plot
  wearout stress my.toml                  see which assumptions matter

Exit status: 0 done, 1 a contradiction under --strict, 2 bad input, 130 interrupted.";

/// Referees repair-replacement models by Monte Carlo discrete-event simulation.
#[derive(Parser)]
#[command(version, after_help = OVERVIEW)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Simulated and analytic C(N) for every N, and N*
    #[command(
        after_help = "Examples:\n  wearout run extreme-shock\n  wearout run my.toml --set a=0.9 --precision 0.1% --plot my.svg"
    )]
    Run {
        /// A file, or the name of a built-in scenario
        scenario: PathBuf,
        #[command(flatten)]
        common: Common,
        #[command(flatten)]
        simulation: Simulation,
    },
    /// Judge formulas, printed tables and printed N* against the model
    #[command(
        after_help = "Examples:\n  wearout validate\n  wearout validate my.toml --table printed.csv --report referee.html"
    )]
    Validate {
        /// Files or built-in names [default: every built-in paper]
        #[arg(value_name = "SCENARIO")]
        scenarios: Vec<PathBuf>,
        /// Judge this table (text or .xlsx; - for standard input) instead of the scenario's own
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
    /// Bend each assumption in turn, and show which matter
    #[command(after_help = "Examples:\n  wearout stress cold-standby --plot stress.svg")]
    Stress {
        /// A file, or the name of a built-in scenario
        scenario: PathBuf,
        #[command(flatten)]
        common: Common,
        #[command(flatten)]
        simulation: Simulation,
    },
    /// The best value of a parameter, jointly with N
    #[command(after_help = "Examples:\n  wearout optimize age-replacement --over T=10..5000")]
    Optimize {
        /// A file, or the name of a built-in scenario
        scenario: PathBuf,
        /// The parameter, and the range to search
        #[arg(long, value_name = "NAME=LOW..HIGH", value_parser = range)]
        over: (String, RangeInclusive<f64>),
        #[command(flatten)]
        common: Common,
        #[command(flatten)]
        simulation: Simulation,
    },
    /// N* and its cost over a grid of parameter values; with --out, it resumes after a kill
    #[command(
        after_help = "Examples:\n  wearout sweep extreme-shock --vary a=0.8..0.99:20 --vary R=3000,6000 --out grid.csv"
    )]
    Sweep {
        /// A file, or the name of a built-in scenario
        scenario: PathBuf,
        /// A parameter and its values, as NAME=A,B,C or NAME=LOW..HIGH:COUNT; may be repeated
        #[arg(long, value_name = "NAME=VALUES", required = true, value_parser = parse::<Axis>)]
        vary: Vec<Axis>,
        /// Give every N of each point, and not only N*
        #[arg(long)]
        curves: bool,
        /// Run only share I of K, counting from 1
        #[arg(long, value_name = "I/K", value_parser = parse::<Shard>)]
        shard: Option<Shard>,
        #[command(flatten)]
        common: Common,
        #[command(flatten)]
        simulation: Simulation,
    },
    /// Join the shards of a sweep into the unsharded result
    #[command(after_help = "Examples:\n  wearout merge part-*.csv --out grid.csv")]
    Merge {
        /// The shards' CSV or JSON files, in any order
        #[arg(value_name = "FILE", required = true)]
        files: Vec<PathBuf>,
        #[command(flatten)]
        destination: Destination,
    },
    /// One cycle, event by event
    #[command(after_help = "Examples:\n  wearout trace cold-standby --n 3 --plot cycle.svg")]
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
    #[command(after_help = "Examples:\n  wearout examples\n  wearout examples automobile --out my.toml")]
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
    /// Print the JSON Schema of scenario files, for editors
    Schema,
    /// Print a script that completes commands and options in a shell
    #[command(
        after_help = "Examples:\n  wearout completions bash > ~/.local/share/bash-completion/completions/wearout"
    )]
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub struct Common {
    /// Give a parameter another value, or a formula; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    pub set: Vec<(String, String)>,
    /// Seed of the random streams [default: 1]
    #[arg(long, value_name = "S")]
    pub seed: Option<u64>,
    /// Leave unsimulated any N whose cycles hold more shocks than this
    #[arg(long, value_name = "COUNT", value_parser = count)]
    pub max_shocks: Option<u64>,
    #[command(flatten)]
    pub destination: Destination,
}

#[derive(Args)]
pub struct Destination {
    /// table, csv, json, markdown or latex [default: by the ending of --out, else table]
    #[arg(long, value_parser = parse::<Format>)]
    pub format: Option<Format>,
    /// Write to this file instead of standard output
    #[arg(long, value_name = "FILE")]
    pub out: Option<PathBuf>,
    /// Also draw the result as a figure
    #[arg(long, value_name = "FILE.svg")]
    pub plot: Option<PathBuf>,
    /// Also write a report that needs no other file
    #[arg(long, value_name = "FILE.html")]
    pub report: Option<PathBuf>,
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

fn range(text: &str) -> Result<(String, RangeInclusive<f64>), String> {
    let parts = text.split_once('=').and_then(|(name, range)| Some((name, range.split_once("..")?)));
    let parsed = parts.and_then(|(name, (low, high))| {
        Some((name.trim().to_owned(), low.trim().parse().ok()?..=high.trim().parse().ok()?))
    });
    parsed.ok_or_else(|| "write NAME=LOW..HIGH, as in T=0.1..100".to_owned())
}

fn count(text: &str) -> Result<u64, String> {
    match text.replace('_', "").parse::<f64>() {
        Ok(count) if count.fract() == 0.0 && (1.0..=1e18).contains(&count) => Ok(count as u64),
        _ => Err("write a positive whole number, such as 50000 or 1e6".to_owned()),
    }
}
