//! A workbook's number, rounded as its cell shows it.

/// Significant digits: those that a spreadsheet holds, and those that it shows with no format.
pub(super) const HELD_DIGITS: i32 = 15;
const GENERAL_DIGITS: i32 = 10;

/// A number, and how much of it shows.
#[derive(Clone, Copy, Debug)]
pub(super) struct Shown {
    /// 0.95 for "95%".
    pub value: f64,
    /// The power of ten that the last shown digit is worth.
    pub last_digit: i16,
    pub is_percentage: bool,
}

/// The power of ten of the leading digit, once `x` is rounded to this many.
pub(super) fn leading_digit(x: f64, digits: i32) -> i32 {
    let text = format!("{x:.*e}", (digits - 1).max(0) as usize);
    text.split_once('e').and_then(|(_, exponent)| exponent.parse().ok()).unwrap_or(0)
}

impl Shown {
    pub(super) fn new(value: f64, last_digit: i32, is_percentage: bool) -> Self {
        Self { value, last_digit: last_digit.clamp(-340, 308) as i16, is_percentage }
    }

    /// As a cell with no format shows it.
    pub(super) fn general(value: f64) -> Self {
        let leading = leading_digit(value, GENERAL_DIGITS);
        let finest = (leading + 1 - GENERAL_DIGITS).min(0).max(leading + 1 - HELD_DIGITS);
        Self::new(value, finest, false).without_zeros(finest.max(0))
    }

    /// The shown digits as one whole number, with halves rounded away from zero as spreadsheets do.
    pub(super) fn digits(self) -> String {
        let held = format!("{:.*e}", HELD_DIGITS as usize - 1, self.value.abs());
        let whole: u64 = held.split('e').next().unwrap_or_default().replace('.', "").parse().unwrap_or(0);
        match i32::from(self.last_digit) - (leading_digit(self.value, HELD_DIGITS) + 1 - HELD_DIGITS) {
            dropped if whole == 0 || dropped > HELD_DIGITS => "0".to_owned(),
            dropped @ 1.. => ((whole + 10u64.pow(dropped as u32) / 2) / 10u64.pow(dropped as u32)).to_string(),
            dropped => format!("{whole}{}", "0".repeat(-dropped as usize)),
        }
    }

    /// Drops trailing zeros, but no digit worth 10^`kept` or more.
    pub(super) fn without_zeros(self, kept: i32) -> Self {
        let digits = self.digits();
        let zeros = if digits == "0" { 1_000 } else { digits.len() - digits.trim_end_matches('0').len() };
        Self::new(self.value, (i32::from(self.last_digit) + zeros as i32).min(kept), self.is_percentage)
    }

    /// In plain ASCII, with a decimal point.
    pub(super) fn text(self) -> String {
        let (digits, percent) = (self.digits(), if self.is_percentage { "%" } else { "" });
        let sign = if self.value < 0.0 && digits != "0" { "-" } else { "" };
        match i32::from(self.last_digit) + 2 * i32::from(self.is_percentage) {
            0 => format!("{sign}{digits}{percent}"),
            last @ -15..0 => {
                let padded = format!("{digits:0>width$}", width = (1 - last) as usize);
                let (whole, decimals) = padded.split_at(padded.len() - -last as usize);
                format!("{sign}{whole}.{decimals}{percent}")
            }
            last => {
                let point = if digits.len() > 1 { "." } else { "" };
                format!("{sign}{}{point}{}e{}{percent}", &digits[..1], &digits[1..], last + digits.len() as i32 - 1)
            }
        }
    }
}
