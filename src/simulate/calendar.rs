//! The list of future events.

/// What the calendar can ring for. At equal times they ring in this order: a
/// repair ends before a failure needs the unit, and a failure at the age limit is a failure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Alarm {
    Repairman,
    /// By position in the scenario.
    Cause(usize),
    AgeLimit,
}

/// Each alarm is pending at most once, so a few slots serve better than a heap.
pub(super) struct Calendar {
    repairman: f64,
    causes: Vec<f64>,
    age_limit: f64,
}

const NEVER: f64 = f64::INFINITY;

impl Calendar {
    pub(super) fn new(causes: usize) -> Self {
        Self { repairman: NEVER, causes: vec![NEVER; causes], age_limit: NEVER }
    }

    #[inline(always)]
    pub(super) fn set(&mut self, alarm: Alarm, time: f64) {
        match alarm {
            Alarm::Repairman => self.repairman = time,
            Alarm::Cause(position) => self.causes[position] = time,
            Alarm::AgeLimit => self.age_limit = time,
        }
    }

    pub(super) fn cancel(&mut self, alarm: Alarm) {
        self.set(alarm, NEVER);
    }

    pub(super) fn cancel_causes(&mut self) {
        self.causes.fill(NEVER);
    }

    /// Moves the origin of time to `now`. No cause is pending then.
    pub(super) fn shift(&mut self, now: f64) {
        self.repairman -= now;
        self.age_limit -= now;
    }

    pub(super) fn due(&self, alarm: Alarm) -> f64 {
        match alarm {
            Alarm::Repairman => self.repairman,
            Alarm::Cause(position) => self.causes[position],
            Alarm::AgeLimit => self.age_limit,
        }
    }

    /// The earliest alarm, which stays set. None if nothing rings in finite time.
    #[inline(always)]
    pub(super) fn next(&self) -> Option<(f64, Alarm)> {
        let mut next = (self.repairman, Alarm::Repairman);
        for (position, &time) in self.causes.iter().enumerate() {
            if time < next.0 {
                next = (time, Alarm::Cause(position));
            }
        }
        if self.age_limit < next.0 {
            next = (self.age_limit, Alarm::AgeLimit);
        }
        (next.0 < NEVER).then_some(next)
    }
}
