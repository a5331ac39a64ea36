//! Tests of wearout as its users meet it, a file for each behaviour.

mod bad_input;
mod closed_forms;
mod command_line;
mod engines;
mod formats;
mod intervals;
mod manual;
mod optimum;
mod papers;
mod planted_errors;
mod random_scenarios;
mod support;
mod tables;
mod trace;
mod verdicts;
