//! A run's times as dates.

use std::time::{Duration, UNIX_EPOCH};

use unet_protocol::Time;
use unet_sim::scenario::Clock;

/// The end of the year 9999, past which there is no RFC 3339 date.
const LAST_MS: i64 = 253_402_300_799_999;

/// Unix time in milliseconds, where the run's time 0 is `zero_s`.
pub fn unix_ms(zero_s: i64, time: Time) -> u64 {
    zero_s.saturating_mul(1000).saturating_add(time.micros().div_euclid(1000)).clamp(0, LAST_MS) as u64
}

/// Such as "2030-05-17T06:01:30.000Z".
pub fn utc(unix_ms: u64) -> String {
    humantime::format_rfc3339_millis(UNIX_EPOCH + Duration::from_millis(unix_ms)).to_string()
}

/// As the requests had it: ISO 8601 with their time zone or with none, or else a time of day.
pub fn as_requested(clock: Clock, time: Time) -> String {
    let Some(zero_s) = clock.unix_s else { return clock.time_of_day(time, 3) };
    let local = utc(unix_ms(zero_s.saturating_add(clock.utc_offset_s.unwrap_or(0).into()), time));
    let zone = match clock.utc_offset_s {
        None => String::new(),
        Some(0) => "Z".into(),
        Some(offset_s) => {
            let minutes = offset_s.unsigned_abs() / 60;
            format!("{}{:02}:{:02}", if offset_s < 0 { '-' } else { '+' }, minutes / 60, minutes % 60)
        }
    };
    format!("{}{zone}", local.trim_end_matches('Z'))
}
