//! Whether an answer is only the value that was sent, printed with fewer digits.

/// Whether `difference` is at most half of the last digit in an answer such as `it=0.00`.
///
/// An answer without decimals is not a rounded print. It shows a camera that counts in whole units.
pub fn is_rounding(answer: &str, difference: f64) -> bool {
    let value = answer.split_once('=').map_or("", |(_, value)| value.trim_start());
    let is_part = |c: char| c.is_ascii_digit() || "+-.eE".contains(c);
    let number = value.split(|c| !is_part(c)).next().unwrap_or_default();
    let (digits, exponent) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
    let decimals = digits.split_once('.').map_or(0, |(_, decimals)| decimals.len());
    let last_digit = 10f64.powf(exponent.parse().unwrap_or(0.0) - decimals as f64);
    decimals > 0 && difference.abs() <= 0.500_001 * last_digit
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_printed_decimals_can_round() {
        let cases = [
            ("it=0.00", 0.004, true),
            ("it=1.5", 0.0001, true),
            ("it=1.2e-03", 0.00003, true),
            ("it=0.010", 0.0023, false),
            ("it=1", 0.5, false),
            ("it=2.", -0.4, false),
        ];
        for (answer, difference, expected) in cases {
            assert_eq!(is_rounding(answer, difference), expected, "{answer}");
        }
    }
}
