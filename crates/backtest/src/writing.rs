//! Numbers and times as a trader writes them.

use sbetc_base::time::{NANOS_PER_DAY, NANOS_PER_SECOND, Time};

/// Stands for a figure that is undefined.
pub const NONE: &str = "-";
/// From a tenfold growth up, a multiple is easier to read than a percentage.
pub const MULTIPLE_GAIN: f64 = 9.0;

/// With thousands marked, and no sign on a zero.
pub fn fixed(value: f64, decimals: usize) -> String {
    if value.abs() >= 1e12 {
        return format!("{value:.2e}");
    }
    let mut text = format!("{:.decimals$}", value.abs());
    let whole = text.find('.').unwrap_or(text.len());
    (1..whole).rev().filter(|at| (whole - at).is_multiple_of(3)).for_each(|at| text.insert(at, ','));
    if value < 0.0 && text.contains(|digit| ('1'..='9').contains(&digit)) { format!("-{text}") } else { text }
}

/// The decimals that show `digits` significant ones.
fn decimals_for(value: f64, digits: u8) -> usize {
    if value == 0.0 { 0 } else { (f64::from(digits) - 1.0 - value.abs().log10().floor()).max(0.0) as usize }
}

/// Four significant digits, whatever the scale.
pub fn number(value: f64) -> String {
    if value != 0.0 && value.abs() < 1e-7 { format!("{value:.2e}") } else { fixed(value, decimals_for(value, 4)) }
}

/// A mean and its error, to the same place.
pub fn with_error(mean: f64, error: Option<f64>) -> String {
    match error {
        Some(error @ 1e-7..) => {
            let decimals = decimals_for(error, 2);
            format!("{} ± {}", fixed(mean, decimals), fixed(error, decimals))
        }
        Some(error) => format!("{} ± {}", number(mean), number(error)),
        None => number(mean),
    }
}

pub fn ratio(value: Option<f64>) -> String {
    value.map_or_else(|| NONE.into(), |value| fixed(value, 2))
}

/// Large ones lose their decimals, and tiny ones keep two digits.
pub fn percent(share: Option<f64>) -> String {
    let Some(value) = share.map(|share| 100.0 * share) else { return NONE.into() };
    let decimals = match value.abs() {
        1000.0.. => 0,
        1e-7..0.01 => decimals_for(value, 2),
        _ => 2,
    };
    fixed(value, decimals) + "%"
}

/// A return, with its sign.
pub fn gain(share: Option<f64>) -> String {
    match share {
        Some(share @ MULTIPLE_GAIN..) => format!("×{}", fixed(1.0 + share, decimals_for(1.0 + share, 3))),
        Some(1e-9..) => format!("+{}", percent(share)),
        _ => percent(share),
    }
}

pub fn basis_points(cost: f64) -> String {
    let text = fixed(1e4 * cost, decimals_for(1e4 * cost, 3));
    format!(
        "{} bp",
        if text.contains('.') && !text.contains('e') {
            text.trim_end_matches('0').trim_end_matches('.')
        } else {
            &text
        }
    )
}

pub fn duration(from: Time, to: Time) -> String {
    let seconds = to.0.abs_diff(from.0) as f64 / NANOS_PER_SECOND as f64;
    let units = [(86_400.0, "days"), (3_600.0, "hours"), (60.0, "minutes")];
    let (size, unit) = units.into_iter().find(|(size, _)| seconds >= 2.0 * size).unwrap_or((1.0, "seconds"));
    format!("{} {unit}", fixed(seconds / size, 0))
}

/// Writes UTC times to the precision that tells one series' bars apart.
#[derive(Clone, Copy)]
pub struct Clock(&'static str);

impl Clock {
    pub fn of(times: &[Time]) -> Self {
        let shortest = times.windows(2).map(|pair| pair[1].0.abs_diff(pair[0].0)).min().unwrap_or(u64::MAX);
        // A day is 23 hours long when the clocks go forward.
        Self(if shortest >= NANOS_PER_DAY.unsigned_abs() / 24 * 23 {
            "%F"
        } else if shortest >= 60 * NANOS_PER_SECOND.unsigned_abs() {
            "%F %H:%M"
        } else {
            "%F %T"
        })
    }

    pub fn write(self, time: Time) -> String {
        time.timestamp().strftime(self.0).to_string()
    }

    pub fn optional(self, time: Option<Time>) -> String {
        time.map_or_else(|| NONE.into(), |time| self.write(time))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_are_written_without_exponents_or_negative_zeros() {
        assert_eq!([-7.22e-4, -1.236, 1234.5].map(|value| ratio(Some(value))), ["0.00", "-1.24", "1,234.50"]);
        let gains = [0.0, 0.1234, -1.0, 3.1e-6, 12.3456, 499.0, 1e20].map(|share| gain(Some(share)));
        assert_eq!(gains, ["0.00%", "+12.34%", "-100.00%", "+0.00031%", "×13.3", "×500", "×1.00e20"]);
        assert_eq!([0.0, 0.0005, 0.01, 1.25e-5].map(basis_points), ["0 bp", "5 bp", "100 bp", "0.125 bp"]);
        assert_eq!(with_error(2404.26, Some(3.12)), "2,404.3 ± 3.1");
    }
}
