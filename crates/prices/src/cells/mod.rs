//! What a cell says: a number, a date, a time of day. Spellings that vary are settled for a whole column.

pub mod calendar;
pub mod clock;
pub mod day_numbers;
pub mod durations;
pub mod epochs;
pub mod numbers;
pub mod time_column;

/// The digits that start `text`, and the rest.
fn digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().take_while(u8::is_ascii_digit).count())
}
