//! Exact decimal arithmetic. Each operation gives `None` where 38 digits are too few.

/// `digits` times ten to the `exponent`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Decimal {
    digits: i128,
    exponent: i32,
}

impl Decimal {
    /// The shortest decimal that reads as `number`, which is the one that was typed.
    pub fn of(number: f64) -> Option<Self> {
        let text = format!("{number:e}");
        let (mantissa, exponent) = text.split_once('e')?;
        let decimals = mantissa.split_once('.').map_or(0, |(_, decimals)| decimals.len());
        Some(Self {
            digits: mantissa.replace('.', "").parse().ok()?,
            exponent: exponent.parse::<i32>().ok()? - decimals as i32,
        })
    }

    pub fn to_f64(self) -> Option<f64> {
        format!("{}e{}", self.digits, self.exponent).parse().ok()
    }

    pub fn shifted(self, power: i32) -> Self {
        Self { exponent: self.exponent + power, ..self }
    }

    pub fn times(self, other: Self) -> Option<Self> {
        let digits = self.digits.checked_mul(other.digits)?;
        Some(Self { digits, exponent: self.exponent + other.exponent })
    }

    pub fn plus(self, other: Self) -> Option<Self> {
        let (left, right, exponent) = self.aligned(other)?;
        Some(Self { digits: left.checked_add(right)?, exponent })
    }

    /// The whole number nearest to `self / divisor`. A half rounds up.
    pub fn rounded_ratio(self, divisor: Self) -> Option<i64> {
        let (above, below, _) = self.aligned(divisor)?;
        let (above, below) = (above.checked_mul(below.signum())?, below.checked_abs()?);
        let doubled = above.checked_mul(2)?.checked_add(below)?;
        doubled.checked_div_euclid(below.checked_mul(2)?)?.try_into().ok()
    }

    fn aligned(self, other: Self) -> Option<(i128, i128, i32)> {
        let exponent = self.exponent.min(other.exponent);
        let widened =
            |it: Self| it.digits.checked_mul(10_i128.checked_pow(it.exponent.abs_diff(exponent))?);
        Some((widened(self)?, widened(other)?, exponent))
    }
}
