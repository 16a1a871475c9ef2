//! The wall clock of a run whose requests were given as times of day or as dates.

use serde::{Deserialize, Serialize};
use unet_protocol::Time;

const DAY_MS: i64 = 86_400_000;

/// The run's time 0 is a midnight on this clock.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Clock {
    /// That midnight as Unix time, if the requests had dates. Dates with no time zone are read as UTC.
    pub unix_s: Option<i64>,
    /// How far the clock is ahead of UTC, if the requests said.
    pub utc_offset_s: Option<i32>,
}

impl Clock {
    /// Such as "08:47:34.400", with up to three decimals. On the next day, "08:47:34.400 +1 d".
    pub fn time_of_day(self, time: Time, decimals: usize) -> String {
        let unit_ms = 10i64.pow(3 - decimals as u32);
        let rounded_ms = (time.micros() + 500 * unit_ms).div_euclid(1000 * unit_ms) * unit_ms;
        let ms = rounded_ms.rem_euclid(DAY_MS);
        let mut text = format!("{:02}:{:02}:{:02}", ms / 3_600_000, ms / 60_000 % 60, ms / 1000 % 60);
        if decimals > 0 {
            text += &format!(".{:0decimals$}", ms % 1000 / unit_ms);
        }
        match rounded_ms.div_euclid(DAY_MS) {
            0 => text,
            days => format!("{text} {days:+} d"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_carries_and_other_days_are_marked() {
        let read = |secs, decimals| Clock::default().time_of_day(Time::from_secs(secs), decimals);
        assert_eq!(read(31_654.4, 1), "08:47:34.4");
        assert_eq!(read(3599.96, 1), "01:00:00.0");
        assert_eq!(read(90_000.004, 3), "01:00:00.004 +1 d");
        assert_eq!(read(-30.0, 0), "23:59:30 -1 d");
    }
}
