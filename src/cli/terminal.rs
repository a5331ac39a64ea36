//! Progress, warnings and Ctrl-C, all on standard error.

use std::io::Write;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use wearout::{Options, Progress, Scenario, Warning, WarningKind};

/// A signal sent to a whole group of processes can arrive twice at once.
const ECHO: Duration = Duration::from_millis(200);

pub struct Terminal {
    /// Draws only if standard error is a terminal.
    bar: ProgressBar,
    is_quiet: bool,
    interrupt: Arc<AtomicBool>,
}

impl Terminal {
    /// The bar counts in `unit`.
    pub fn new(is_quiet: bool, unit: &str) -> Self {
        let style = ProgressStyle::with_template(&format!(
            "{{msg}} {{wide_bar}} {{human_pos}}/{{human_len}} {unit}, {{eta}} left"
        ));
        let bar = if is_quiet { ProgressBar::hidden() } else { ProgressBar::no_length() };
        let bar = bar.with_style(style.expect("the template is well formed"));
        let interrupt = Arc::<AtomicBool>::default();
        let (flag, stopped_bar, mut first) = (Arc::clone(&interrupt), bar.clone(), None);
        // The first Ctrl-C asks for the result so far, and a second does not wait for it.
        // Without a handler, Ctrl-C still stops the run.
        let _ = ctrlc::set_handler(move || {
            flag.store(true, Ordering::Relaxed);
            if first.get_or_insert_with(Instant::now).elapsed() > ECHO {
                stopped_bar.finish_and_clear();
                std::process::exit(super::INTERRUPTED.into());
            }
        });
        Self { bar, is_quiet, interrupt }
    }

    pub fn is_interrupted(&self) -> bool {
        self.interrupt.load(Ordering::Relaxed)
    }

    pub fn status(&self) -> ExitCode {
        if self.is_interrupted() { ExitCode::from(super::INTERRUPTED) } else { ExitCode::SUCCESS }
    }

    /// Runs `study` under the progress bar.
    pub fn watch<T>(
        &self,
        scenario: &Scenario,
        mut options: Options,
        study: impl FnOnce(&Scenario, &Options) -> T,
    ) -> T {
        options.interrupt = Arc::clone(&self.interrupt);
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

    /// `scenario` is named where several are judged at once. That a result is partial is said even when quiet.
    pub fn warn(&self, scenario: Option<&str>, warnings: &[Warning]) {
        let scenario = scenario.map(|name| format!("{name}: ")).unwrap_or_default();
        for warning in warnings.iter().filter(|warning| !self.is_quiet || warning.kind == WarningKind::Partial) {
            say(&format!("warning: {scenario}{}", warning.message));
        }
    }
}

/// Unlike `eprintln!`, does not panic when standard error is closed.
pub fn say(text: &str) {
    let _ = writeln!(std::io::stderr(), "{text}");
}
