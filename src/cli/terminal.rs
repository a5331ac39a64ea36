//! Progress, warnings and Ctrl-C, all on standard error.

use std::io::Write;

use indicatif::{ProgressBar, ProgressStyle};
use wearout::{Options, Progress, Scenario, Warning};

pub struct Terminal {
    /// Draws only if standard error is a terminal.
    bar: ProgressBar,
    is_quiet: bool,
}

impl Terminal {
    pub fn new(is_quiet: bool) -> Self {
        let style = ProgressStyle::with_template("{msg} {wide_bar} {human_pos}/{human_len} cycles, {eta} left");
        let bar = if is_quiet { ProgressBar::hidden() } else { ProgressBar::no_length() };
        let bar = bar.with_style(style.expect("the template is well formed"));
        let interrupted = bar.clone();
        // Without a handler Ctrl-C still stops the run; it only leaves the bar behind.
        let _ = ctrlc::set_handler(move || {
            interrupted.finish_and_clear();
            std::process::exit(super::INTERRUPTED.into());
        });
        Self { bar, is_quiet }
    }

    /// Runs `study` under the progress bar.
    pub fn watch<T>(&self, scenario: &Scenario, mut options: Options, study: fn(&Scenario, &Options) -> T) -> T {
        let (bar, name) = (self.bar.clone(), scenario.name().to_owned());
        options.progress = Some(Progress::new(move |done, planned| {
            if done == 0 {
                bar.reset();
                bar.set_message(name.clone());
            }
            bar.set_length(planned);
            bar.set_position(done);
        }));
        let result = study(scenario, &options);
        self.bar.finish_and_clear();
        result
    }

    /// `scenario` is named where several are judged at once.
    pub fn warn(&self, scenario: Option<&str>, warnings: &[Warning]) {
        let scenario = scenario.map(|name| format!("{name}: ")).unwrap_or_default();
        for warning in warnings.iter().filter(|_| !self.is_quiet) {
            say(&format!("warning: {scenario}{}", warning.message));
        }
    }
}

/// Unlike `eprintln!`, does not panic when standard error is closed.
pub fn say(text: &str) {
    let _ = writeln!(std::io::stderr(), "{text}");
}
