//! Decimals of up to 38 digits, in machine words. This is the fast path: an operation whose exact
//! result would not fit gives `None`, and the big-decimal library takes over.

/// The significant digits that an operation keeps.
pub const PRECISION: u32 = 20;

const POWERS_OF_TEN: [u128; 39] = {
    let mut powers = [1; 39];
    let mut index = 1;
    while index < powers.len() {
        powers[index] = powers[index - 1] * 10;
        index += 1;
    }
    powers
};

/// `digits` × 10^`exponent`. Operands are never zero.
#[derive(Debug, Clone, Copy)]
pub struct Short {
    pub digits: i128,
    pub exponent: isize,
}

impl Short {
    pub const MOST_DIGITS: usize = POWERS_OF_TEN.len() - 1;

    /// Rounds half away from zero. Only the first digit dropped decides that, so a value that was
    /// cut off further down rounds as the exact one would.
    pub fn rounded(self) -> Self {
        if self.digits.unsigned_abs() < POWERS_OF_TEN[PRECISION as usize] {
            return self;
        }
        let dropped = self.length() - PRECISION as isize;
        let unit = POWERS_OF_TEN[dropped as usize];
        let kept = ((self.digits.unsigned_abs() + unit / 2) / unit) as i128;
        Self { digits: kept * self.digits.signum(), exponent: self.exponent + dropped }
    }

    pub fn add(self, other: Self) -> Option<Self> {
        let (high, low) =
            if self.exponent < other.exponent { (other, self) } else { (self, other) };
        let gap = high.exponent - low.exponent;
        match high.shifted(gap) {
            Some(aligned) => Some(Self { digits: aligned.checked_add(low.digits)?, ..low }),
            // Too small to change how a value with no digits to lose is rounded.
            None if high.length() <= PRECISION as isize
                && low.length() + PRECISION as isize + 2 < high.length() + gap =>
            {
                Some(high)
            }
            None => None,
        }
    }

    pub fn multiply(self, other: Self) -> Option<Self> {
        let digits = self.digits.checked_mul(other.digits)?;
        Some(Self { digits, exponent: self.exponent + other.exponent })
    }

    /// Cut off after at least one digit more than is kept.
    pub fn divide(self, other: Self) -> Option<Self> {
        let shift = (PRECISION as isize + 1 + other.length() - self.length()).max(0);
        let dividend = self.shifted(shift)?;
        let digits = dividend.checked_div(other.digits)?;
        let quotient = Self { digits, exponent: self.exponent - other.exponent - shift };
        Some(if digits * other.digits == dividend { quotient.trimmed() } else { quotient })
    }

    /// An exact quotient ends in zeros, which would crowd the next product out of the fast path.
    fn trimmed(mut self) -> Self {
        for places in [16, 8, 4, 2, 1] {
            let unit = POWERS_OF_TEN[places] as i128;
            if self.digits % unit == 0 {
                self =
                    Self { digits: self.digits / unit, exponent: self.exponent + places as isize };
            }
        }
        self
    }

    fn shifted(self, places: isize) -> Option<i128> {
        self.digits.checked_mul(*POWERS_OF_TEN.get(places as usize)? as i128)
    }

    /// The count of digits. `ilog10` divides; this estimates from the bits and looks the rest up.
    fn length(self) -> isize {
        let magnitude = self.digits.unsigned_abs();
        let at_least = ((u128::BITS - magnitude.leading_zeros()) * 1233) >> 12;
        at_least as isize + isize::from(magnitude >= POWERS_OF_TEN[at_least as usize])
    }
}
