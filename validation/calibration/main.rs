//! The calibration study: `cargo run --release --example calibration [simulation|rare|fit|lives] [SEEDS] [SCENARIO]`.

mod fits;
mod lives;
mod measure;
mod rare;

use std::error::Error;

use measure::{SCENARIOS, measure};

fn percents<const COUNT: usize>(shares: [f64; COUNT]) -> String {
    shares.map(|share| format!("{:.1}%", 100.0 * share)).join(" | ")
}

fn main() -> Result<(), Box<dyn Error>> {
    let seeds = std::env::args().nth(2).map_or(Some(1_600), |text| text.parse().ok());
    let seeds: u64 = seeds.filter(|&seeds| seeds >= 16).ok_or("give the number of seeds, such as 1600")?;
    if std::env::args().nth(1).as_deref() == Some("fit") {
        println!("| Process | Failures | Intervals | Wins | Within 2 |\n| --- | ---: | ---: | ---: | ---: |");
        for truth in fits::PROCESSES {
            for (failures, seeds) in [(30, seeds / 4), (300, seeds / 8)] {
                println!("| `{}` | {failures} | {} |", truth.0, percents(fits::rates(truth, failures, seeds)?));
            }
        }
        return Ok(());
    }
    if std::env::args().nth(1).as_deref() == Some("lives") {
        println!(
            "| Study | Scale | Shape | Mean | B10 | Age | Saving | Mean | B10 | Age | Saving |\n| --- |{}",
            " ---: |".repeat(10)
        );
        for design in lives::DESIGNS {
            println!("| {} | {} |", design.name, percents(lives::coverage(design, seeds)));
        }
        return Ok(());
    }
    if std::env::args().nth(1).as_deref() == Some("rare") {
        println!("| Model | 1,000 cycles | 10,000 | 200,000 |\n| --- | ---: | ---: | ---: |");
        for (name, model, truth) in rare::models() {
            let runs = [(1_000, seeds), (10_000, seeds), (200_000, seeds / 4)];
            let counts =
                runs.map(|(cycles, seeds)| Ok(rare::contradictions(&model, truth, cycles, seeds)?.to_string()));
            println!("| {name} | {} |", counts.into_iter().collect::<wearout::Result<Vec<_>>>()?.join(" | "));
        }
        return Ok(());
    }
    let only = std::env::args().nth(3);
    println!("| Scenario | Cycles | Seeds | Intervals | Band | Candidates | `--precision` | False alarms |");
    println!("| --- | ---: | ---: | ---: | ---: | ---: | ---: | ---: |");
    for (name, is_slow) in SCENARIOS.into_iter().filter(|(name, _)| only.as_ref().is_none_or(|only| only == name)) {
        for (cycles, seeds) in [(1_000, seeds), (10_000, seeds), (200_000, seeds / 4)] {
            let seeds = if is_slow && cycles > 1_000 { seeds / 4 } else { seeds };
            let counts = measure(name, cycles, seeds)?;
            let rates =
                percents([counts.covered, counts.in_band, counts.has_optimum].map(|count| count / seeds as f64));
            let stopped =
                if cycles == 10_000 { percents([counts.covered_at_precision / seeds as f64]) } else { String::new() };
            println!("| `{name}` | {cycles} | {seeds} | {rates} | {stopped} | {} |", counts.false_alarms);
        }
    }
    Ok(())
}
