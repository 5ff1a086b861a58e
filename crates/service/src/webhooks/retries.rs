//! When a delivery that failed is tried again.

use std::hash::{BuildHasher, RandomState};
use std::time::{Duration, SystemTime};

use sbetc_format::{FailureV1, WebhookV1};

use super::NEVER;

pub const FIRST_RETRY: Duration = Duration::from_secs(5);
/// Shorter than the standard's hours, since a signal goes stale.
const LONGEST_RETRY: Duration = Duration::from_secs(600);
const GIVE_UP_AFTER: Duration = Duration::from_secs(3 * 86_400);
/// Each wait is longer by up to this share, so that a receiver that comes back is not met by every webhook at once.
const JITTER: f64 = 0.2;

pub enum Failure {
    /// The receiver answered with this status, and wants no more.
    Gone(String),
    Temporary {
        detail: String,
        retry_after: Option<Duration>,
    },
}

pub fn in_ms(duration: Duration) -> i64 {
    duration.as_millis() as i64
}

/// RFC 9110 allows whole seconds or a date in one of three forms, and Discord also sends fractions.
pub fn read_retry_after(value: &str, now: SystemTime) -> Option<Duration> {
    match value.trim().parse::<f64>() {
        Ok(seconds) => (seconds >= 0.0).then(|| Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)),
        Err(_) => httpdate::parse_http_date(value.trim()).ok()?.duration_since(now).ok(),
    }
}

/// `chance` is from 0 to 1. The wait is never shorter than the receiver asked, up to the longest.
fn wait_after(failures: u32, retry_after: Option<Duration>, chance: f64) -> Duration {
    let backoff = FIRST_RETRY.saturating_mul(2_u32.saturating_pow(failures)).min(LONGEST_RETRY.div_f64(1.0 + JITTER));
    (backoff.max(retry_after.unwrap_or_default().min(LONGEST_RETRY)) + backoff.mul_f64(JITTER * chance))
        .min(LONGEST_RETRY)
}

/// Returns when to try again.
pub fn note_failure(webhook: &mut WebhookV1, failure: Failure, now_ms: i64) -> i64 {
    let has_lasted = webhook.first_attempt_ms.is_some_and(|first| now_ms - first > in_ms(GIVE_UP_AFTER));
    let (detail, wait) = match failure {
        Failure::Gone(status) => (format!("the receiver answered {status}, so the webhook is disabled"), None),
        Failure::Temporary { detail, .. } if has_lasted => {
            (format!("{detail}; after three days the webhook is disabled"), None)
        }
        Failure::Temporary { detail, retry_after } => {
            let chance = RandomState::new().hash_one(()) as f64 / u64::MAX as f64;
            (detail, Some(wait_after(webhook.failures, retry_after, chance)))
        }
    };
    (webhook.failures, webhook.last_error) = (webhook.failures + 1, Some(FailureV1 { detail, at_ms: now_ms }));
    wait.map_or(NEVER, |wait| now_ms + in_ms(wait))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form_of_retry_after_is_read() {
        let now = httpdate::parse_http_date("Sun, 06 Nov 1994 08:48:07 GMT").unwrap();
        let seconds = |value| read_retry_after(value, now).map(|wait| wait.as_secs_f64());
        for value in [
            "90",
            " 90.0",
            "Sun, 06 Nov 1994 08:49:37 GMT",
            "Sunday, 06-Nov-94 08:49:37 GMT",
            "Sun Nov  6 08:49:37 1994",
        ] {
            assert_eq!(seconds(value), Some(90.0), "{value}");
        }
        assert_eq!(["soon", "-1", "NaN", "Sun, 06 Nov 1994 08:00:00 GMT"].map(seconds), [None; 4]);
    }

    #[test]
    fn a_wait_doubles_with_jitter_and_honours_the_receiver_within_the_longest() {
        let seconds = |failures, asked: Option<u64>| {
            [0.0, 1.0].map(|chance| wait_after(failures, asked.map(Duration::from_secs), chance).as_secs_f64().round())
        };
        assert_eq!(
            [seconds(0, None), seconds(2, Some(1)), seconds(99, None)],
            [[5.0, 6.0], [20.0, 24.0], [500.0, 600.0]]
        );
        assert_eq!([seconds(0, Some(90)), seconds(0, Some(u64::MAX))], [[90.0, 91.0], [600.0, 600.0]]);
    }
}
