//! Tests of wearout as its users meet it, a file for each behaviour.

mod bad_input;
mod calibration;
mod closed_forms;
mod command_line;
mod engines;
mod figures;
mod formats;
mod garbled;
mod intervals;
mod limits;
mod manual;
mod optimize;
mod optimum;
mod papers;
mod planted_errors;
mod random_scenarios;
mod schema;
mod stress;
mod support;
mod sweep;
mod tables;
mod trace;
mod verdicts;
