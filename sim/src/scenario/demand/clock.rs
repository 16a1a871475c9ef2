//! Times as people write them: seconds, a time of day, or a date and time.

use toml::value::{Date, Datetime, Offset};

use super::dates::{self, DateOrder};
use super::numbers::{NOT_A_NUMBER, Notation, Unreadable, is_digits, plain};
use crate::scenario::Clock;

const DAY_S: i64 = 86_400;
const FORMS: &str = "write seconds (90.5), a time of day (08:01:30) or ISO 8601 (2030-05-17T08:01:30Z)";
const NOT_A_TIME: Unreadable = ("is not a time", FORMS);

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Moment {
    /// The midnight that it counts from, if it has a date.
    day: Option<Midnight>,
    seconds: f64,
    /// False for a plain number of seconds.
    is_on_a_clock: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Midnight {
    /// Since 1970, in UTC if `zoned`.
    at_s: i64,
    zoned: bool,
    offset_s: i64,
}

/// A date that begins with its year, and maybe a time and an offset from UTC.
#[derive(Clone, Copy, Debug)]
pub struct Timestamp {
    /// The start of its day, in seconds since 1970. Without an offset, that is taken to be in UTC.
    pub midnight_s: i64,
    pub time_s: Option<f64>,
    pub is_zoned: bool,
    /// How far it is ahead of UTC.
    pub offset_s: i64,
}

impl Timestamp {
    pub fn read(text: &str) -> Option<Self> {
        let text = text.trim().to_ascii_uppercase();
        let (date, time) = text.split_once(['T', ' ']).unwrap_or((&text, ""));
        Self::of(date, time).ok()
    }

    fn of(date: &str, time: &str) -> Result<Self, Unreadable> {
        let days = days(date)? - days("1970-01-01")?;
        let (time, zone) = time.split_at(time.find(['Z', 'U', '+', '-']).unwrap_or(time.len()));
        let offset_s = if zone.is_empty() { 0 } else { offset_s(zone).ok_or(NOT_A_TIME)? };
        let time_s = if time.is_empty() { None } else { Some(time_of_day(time.trim(), true)?) };
        Ok(Self { midnight_s: days * DAY_S - offset_s, time_s, is_zoned: !zone.is_empty(), offset_s })
    }

    pub fn since_1970_s(self) -> f64 {
        self.midnight_s as f64 + self.time_s.unwrap_or(0.0)
    }
}

impl Moment {
    pub fn read(cell: &str, notation: &Notation, order: Option<DateOrder>) -> Result<Self, Unreadable> {
        match notation.read(cell) {
            Err(NOT_A_NUMBER) => {}
            number => return number.map(|seconds| Self { day: None, seconds, is_on_a_clock: false }),
        }
        let cell = dates::year_first(cell, order).as_deref().unwrap_or(cell).to_ascii_uppercase();
        let (date, time) = cell.split_once(['T', ' ']).unwrap_or((&cell, ""));
        if date.contains(':') {
            return time_of_day(&cell, false).map(|seconds| Self { day: None, seconds, is_on_a_clock: true });
        }
        let stamp = Timestamp::of(date, time)?;
        let day = Some(Midnight { at_s: stamp.midnight_s, zoned: stamp.is_zoned, offset_s: stamp.offset_s });
        Ok(Self { day, seconds: stamp.time_s.unwrap_or(0.0), is_on_a_clock: true })
    }

    /// Whether the two can be set on one clock: both or neither have a date, and likewise a time zone.
    pub fn is_like(&self, other: &Self) -> bool {
        self.day.map(|day| day.zoned) == other.day.map(|day| day.zoned)
    }
}

/// The midnight before the earliest moment, if they have dates.
fn first_midnight(moments: &[Moment]) -> Option<Midnight> {
    let dated =
        moments.iter().filter_map(|moment| moment.day.map(|day| (day.at_s + moment.seconds as i64, day)));
    dated.min().map(|(_, day)| day)
}

/// `None` if they are all plain numbers of seconds.
pub fn wall_clock(moments: &[Moment]) -> Option<Clock> {
    let zero = first_midnight(moments);
    let clock = Clock {
        // Spreadsheets and pandas put a time that has no date on a day around 1900.
        unix_s: zero.map(|day| day.at_s).filter(|&unix_s| unix_s > 0),
        utc_offset_s: zero.filter(|day| day.zoned).map(|day| day.offset_s as i32),
    };
    moments.iter().any(|moment| moment.is_on_a_clock).then_some(clock)
}

/// Seconds on the run's clock, on which zero is the midnight before the earliest moment.
pub fn seconds(moments: &[Moment]) -> Vec<f64> {
    let zero = first_midnight(moments);
    let since_zero = |moment: &Moment| moment.day.zip(zero).map_or(0, |(day, zero)| day.at_s - zero.at_s);
    moments.iter().map(|moment| since_zero(moment) as f64 + moment.seconds).collect()
}

/// `8:01:30.5`, `8:01 PM`, and after a date also `08:01` and `080130`. Hours may run past 24, as timetables'
/// do.
fn time_of_day(text: &str, dated: bool) -> Result<f64, Unreadable> {
    let half =
        [("AM", 0.0), ("PM", 12.0)].iter().find_map(|&(mark, hours)| Some((text.strip_suffix(mark)?, hours)));
    let text = half.map_or(text, |half| half.0.trim_end());
    let parts: Vec<&str> = match text.get(..6).filter(|digits| dated && is_digits(digits, 6..=6)) {
        Some(_) => vec![&text[..2], &text[2..4], &text[4..]],
        None => text.split(':').collect(),
    };
    let (hours, minutes, seconds) = match parts[..] {
        [hours, minutes, seconds] => (hours, minutes, seconds),
        [hours, minutes] if dated || half.is_some() => (hours, minutes, "00"),
        [_, _] => return Err(("is ambiguous: it could be hours and minutes, or minutes and seconds", FORMS)),
        _ => return Err(NOT_A_TIME),
    };
    let (whole, fraction) = seconds.split_once(['.', ',']).unwrap_or((seconds, "0"));
    if !(is_digits(hours, 1..=4)
        && is_digits(minutes, 2..=2)
        && is_digits(whole, 2..=2)
        && is_digits(fraction, 1..=18))
    {
        return Err(NOT_A_TIME);
    }
    match ([hours, minutes, seconds].map(|part| plain(part).unwrap_or(f64::NAN)), half) {
        ([hours, minutes @ ..60.0, seconds @ ..60.0], None) => Ok(hours * 3600.0 + minutes * 60.0 + seconds),
        ([hours @ 1.0..=12.0, minutes @ ..60.0, seconds @ ..60.0], Some((_, later))) => {
            Ok((hours % 12.0 + later) * 3600.0 + minutes * 60.0 + seconds)
        }
        _ => Err(NOT_A_TIME),
    }
}

/// Days from a fixed one to `2030-05-17`, `2030/05/17` or `20300517`.
fn days(date: &str) -> Result<i64, Unreadable> {
    let parts: Vec<&str> = match is_digits(date, 8..=8) {
        true => vec![&date[..4], &date[4..6], &date[6..]],
        false => date.split(['-', '/', '.']).collect(),
    };
    let [year, month, day] = parts[..] else { return Err(NOT_A_TIME) };
    if is_digits(year, 1..=2) {
        return Err(("is ambiguous: the file does not show the order of day, month and year", FORMS));
    }
    // TOML's dates are ISO 8601's, so its parser knows the calendar.
    let parsed = format!("{year}-{month:0>2}-{day:0>2}").parse::<Datetime>().ok();
    let Date { year, month, day } = parsed.and_then(|parsed| parsed.date).ok_or(NOT_A_TIME)?;
    // Years that begin in March end with their leap day, and their months repeat 153 days in every five.
    let year = i64::from(year) + 400 - i64::from(month < 3);
    let month = (i64::from(month) + 9) % 12;
    Ok(365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + i64::from(day))
}

/// `Z`, `UTC`, `+01`, `+0100` or `+01:00`.
fn offset_s(zone: &str) -> Option<i64> {
    let digits = zone.get(1..)?.replace(':', "");
    let zone = match zone {
        "Z" | "UTC" => "Z".into(),
        _ if is_digits(&digits, 2..=2) || is_digits(&digits, 4..=4) => {
            format!("{}{}:{:0>2}", &zone[..1], &digits[..2], &digits[2..])
        }
        _ => return None,
    };
    match format!("2000-01-01T00:00:00{zone}").parse::<Datetime>().ok()?.offset? {
        Offset::Z => Some(0),
        Offset::Custom { minutes } => Some(i64::from(minutes) * 60),
    }
}
