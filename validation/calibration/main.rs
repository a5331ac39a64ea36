//! The calibration study: `cargo run --release --example calibration [SEEDS]`.

mod measure;

use std::error::Error;

use measure::{PAPERS, measure, options};
use wearout::{Engine, Scenario};

const ENGINES: [(&str, Engine); 2] = [("batch", Engine::Batch), ("event", Engine::Event)];

fn main() -> Result<(), Box<dyn Error>> {
    let seeds = std::env::args().nth(1).map_or(Some(2_000), |text| text.parse().ok());
    let seeds: u64 = seeds.filter(|&seeds| seeds > 0).ok_or("give the number of seeds, such as 2000")?;
    println!("| Paper | Engine | Intervals | Under `--precision` | Band | Candidates | False alarms |");
    println!("| --- | --- | ---: | ---: | ---: | ---: | ---: |");
    for (name, engine) in ENGINES {
        for paper in PAPERS {
            let counts = measure(paper, engine, seeds)?;
            let rates =
                [counts.covered, counts.covered_at_precision, counts.in_band, counts.has_optimum, counts.false_alarms];
            println!(
                "| `{paper}` | {name} | {} |",
                rates.map(|count| format!("{:.2}%", 100.0 * count / seeds as f64)).join(" | ")
            );
        }
    }
    let scenario = Scenario::load("extreme-shock")?;
    // The event engine would take an hour over all of them.
    for ((name, engine), seeds) in ENGINES.into_iter().zip([seeds, seeds.div_ceil(20)]) {
        let mut single = 0;
        for seed in 1..=seeds {
            single +=
                u64::from(wearout::run(&scenario, &options(engine, seed, Some(1_000_000)))?.optimum.candidates == [14]);
        }
        println!(
            "\n`extreme-shock` at 1e6 cycles, {name} engine: 14 is the only candidate for {single} of {seeds} seeds."
        );
    }
    Ok(())
}
