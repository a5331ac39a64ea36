//! Elementary functions with no branch or table, so that loops over them vectorise.
//! The coefficients are Chebyshev fits, lowest power first.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

/// 2 atanh(s) / s as a polynomial in s², for |s| up to 3 - √8. Most of the engine's time goes
/// here, and more terms would buy digits that 1e12 cycles could not show.
const LN: [f64; 5] =
    [2.0000000000083635, 0.6666666524691081, 0.4000038479011479, 0.2853504356313236, 0.23616504319718873];
/// (e^r - 1 - r) / r², for |r| up to ln(2) / 2.
const EXP: [f64; 10] = [
    0.5000000000000001,
    0.16666666666666669,
    0.041666666666623824,
    0.008333333333330039,
    0.0013888888917367081,
    0.00019841269863171557,
    2.4801521057868204e-05,
    2.7557268276905696e-06,
    2.7620201591031547e-07,
    2.5100472505694996e-08,
];
/// (sin(x) / x - 1) / x² as a polynomial in x², for |x| up to π / 2.
const SIN: [f64; 8] = [
    -0.16666666666666666,
    0.008333333333333316,
    -0.00019841269841254974,
    2.7557319219163234e-06,
    -2.5052107616996182e-08,
    1.6058977312464087e-10,
    -7.643970296798572e-13,
    2.7314447669863995e-15,
];

/// ln 2 to 21 bits, whose multiples are exact, and the rest of it.
const LN_2_PARTS: (f64, f64) = (0.6931467056274414, 4.7493250390316726e-07);
/// Adding 1.5 · 2^52 rounds to a whole number, and leaves it in the low bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;
const BIAS: u64 = 1023;

#[inline(always)]
fn polynomial<const TERMS: usize>(coefficients: &[f64; TERMS], x: f64) -> f64 {
    let mut value = coefficients[TERMS - 1];
    for power in (0..TERMS - 1).rev() {
        value = value * x + coefficients[power];
    }
    value
}

/// Within a relative 5e-12, for every positive normal `x`.
#[inline(always)]
pub(crate) fn ln(x: f64) -> f64 {
    ln_times(x, 1.0)
}

/// `factor` ln `x`. In a loop, the factor goes into the coefficients once.
#[inline(always)]
pub(crate) fn ln_times(x: f64, factor: f64) -> f64 {
    // x = 2^k m, with m between √½ and √2.
    let shifted = x.to_bits().wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let k = f64::from_bits(ROUNDER.to_bits() | shifted >> 52) - (ROUNDER + BIAS as f64);
    let m = f64::from_bits((shifted & ((1 << 52) - 1)).wrapping_add(FRAC_1_SQRT_2.to_bits()));
    let s = (m - 1.0) / (m + 1.0);
    let [a, b, c, d, e] = LN;
    k * (factor * LN_2) + s * polynomial(&[factor * a, factor * b, factor * c, factor * d, factor * e], s * s)
}

/// Within 2 units of the last place for every `x`, through the subnormal numbers to 0 and up to infinity.
#[inline(always)]
pub(crate) fn exp(x: f64) -> f64 {
    let x = x.clamp(-750.0, 750.0);
    let rounded = x * LOG2_E + ROUNDER;
    let k = rounded - ROUNDER;
    let r = x - k * LN_2_PARTS.0 - k * LN_2_PARTS.1;
    // 2^k comes in two factors, as it may lie outside the range of numbers when the result does not.
    let exponents = rounded.to_bits().wrapping_sub(ROUNDER.to_bits() - 2 * BIAS);
    let (first, second) = (exponents >> 1, exponents.wrapping_sub(exponents >> 1));
    (1.0 + (r + r * r * polynomial(&EXP, r))) * f64::from_bits(first << 52) * f64::from_bits(second << 52)
}

/// Within 3 units of the last place, for |`x`| up to π / 2.
#[inline(always)]
pub(crate) fn sin(x: f64) -> f64 {
    let z = x * x;
    x + x * z * polynomial(&SIN, z)
}
