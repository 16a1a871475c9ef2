//! When a zone is in force: from its dates and weekly hours to spells on the run's clock.

use unet_airspace::spec::{LonLat, Spell};
use unet_airspace::text::InputError;

use super::field::Field;
use super::sun;
use crate::scenario::demand::Timestamp;
use crate::scenario::limits::LATEST_S;

const DAY_S: f64 = 86_400.0;
/// Weekly hours are worked out for this many days. After them the zone is in force until its period ends.
const SCHEDULED_DAYS: f64 = 31.0;
/// 1 January 1970 was a Thursday.
const WEEKDAYS: [&str; 7] = ["THURSDAY", "FRIDAY", "SATURDAY", "SUNDAY", "MONDAY", "TUESDAY", "WEDNESDAY"];
/// Covers the error of the sun's times, and the width of a city.
const SUN_SPARE_S: f64 = 300.0;

/// Its ends are in seconds since 1970.
pub(super) struct Period {
    start_s: Option<f64>,
    end_s: Option<f64>,
    /// None is round the clock.
    hours: Vec<DailyHours>,
}

struct DailyHours {
    /// The days on which they start, in the order of `WEEKDAYS`.
    days: [bool; 7],
    start: TimeOfDay,
    end: TimeOfDay,
}

#[derive(Clone, Copy)]
enum TimeOfDay {
    /// Seconds after the midnight of the day in UTC. With an offset they may be negative.
    Clock(f64),
    Sun(sun::Event),
}

/// No period at all means always.
pub(super) fn read(applicability: Option<Field<'_>>) -> Result<Vec<Period>, InputError> {
    let mut periods = Vec::new();
    let mut is_permanent = false;
    for period in applicability.map_or(Ok(Vec::new()), |list| list.objects())? {
        let start_s = start_s(period.get("startDateTime"))?;
        let end_s = end_s(period.get("endDateTime"))?;
        if start_s.zip(end_s).is_some_and(|(start_s, end_s)| end_s < start_s) {
            return Err(period.error("the period ends before it starts"));
        }
        let listed =
            period.any(&["schedule", "dailyPeriod"]).map_or(Ok(Vec::new()), |list| list.objects())?;
        let hours = listed.iter().map(DailyHours::read).collect::<Result<Vec<_>, _>>()?;
        is_permanent |= start_s.is_none() && end_s.is_none() && hours.is_empty();
        is_permanent |=
            period.get("permanent").is_some_and(|flag| flag.code() == "YES" || *flag.value == true);
        periods.push(Period { start_s, end_s, hours });
    }
    Ok(if is_permanent { Vec::new() } else { periods })
}

fn timestamp(field: &Field<'_>) -> Result<Timestamp, InputError> {
    let hint = "write it as 2030-05-17T08:00:00Z";
    field.text().and_then(Timestamp::read).ok_or_else(|| field.is_not("a date and time").with_hint(hint))
}

pub(super) fn start_s(field: Option<Field<'_>>) -> Result<Option<f64>, InputError> {
    field.map(|field| Ok(timestamp(&field)?.since_1970_s())).transpose()
}

pub(super) fn end_s(field: Option<Field<'_>>) -> Result<Option<f64>, InputError> {
    field.map(|field| Ok(as_an_end(timestamp(&field)?).since_1970_s())).transpose()
}

/// A date alone, 23:59 and 23:59:59 all mean the end of the day.
fn as_an_end(stamp: Timestamp) -> Timestamp {
    let time_s = stamp.time_s.filter(|time_s| !(DAY_S - 60.0..DAY_S).contains(time_s));
    Timestamp { time_s: time_s.or(Some(DAY_S)), ..stamp }
}

impl DailyHours {
    fn read(entry: &Field<'_>) -> Result<Self, InputError> {
        let listed = entry.any(&["day", "days"]).map(|days| days.items()).unwrap_or_default();
        let mut days = [listed.is_empty(); 7];
        for day in listed {
            let code = day.code();
            match WEEKDAYS.iter().position(|name| code.len() >= 3 && name.starts_with(&code)) {
                Some(index) => days[index] = true,
                None if code == "ANY" => days = [true; 7],
                None => return Err(day.is_not("a day").with_hint("days are MON to SUN, or ANY")),
            }
        }
        let start = TimeOfDay::read(entry, "start", |stamp| stamp)?.unwrap_or(TimeOfDay::Clock(0.0));
        let end = TimeOfDay::read(entry, "end", as_an_end)?.unwrap_or(TimeOfDay::Clock(DAY_S));
        Ok(Self { days, start, end })
    }

    /// The seconds since 1970 between which they last, if they start on this day since then.
    /// Hours that end no later than they start run past midnight.
    fn on(&self, day: i64, place: LonLat) -> Option<(f64, f64)> {
        if !self.days[day.rem_euclid(7) as usize] {
            return None;
        }
        let by_the_times = || {
            let start_s = self.start.on(day, place)?;
            let same_day_s = self.end.on(day, place)?;
            let end_s = if same_day_s > start_s { same_day_s } else { self.end.on(day + 1, place)? };
            Some((start_s - self.start.spare_s(), end_s + self.end.spare_s()))
        };
        // Near the poles the sun may not rise or set. They then last all that day, and the night after it.
        let noon_s = sun::mean_noon_s(day, place);
        Some(by_the_times().unwrap_or((noon_s - DAY_S / 2.0, noon_s + DAY_S)))
    }
}

impl TimeOfDay {
    /// `side` is `start` or `end`. A time with no offset is in UTC.
    fn read(
        entry: &Field<'_>,
        side: &str,
        adjust: fn(Timestamp) -> Timestamp,
    ) -> Result<Option<Self>, InputError> {
        if let Some(time) = entry.get(&format!("{side}Time")) {
            let text = time.text().unwrap_or_default();
            // Some files put a date before it.
            let of_day = text.split_once('T').filter(|(date, _)| date.len() >= 8 && !date.contains(':'));
            let stamp = Timestamp::read(&format!("1970-01-01T{}", of_day.map_or(text, |(_, time)| time)));
            let stamp = stamp.filter(|stamp| stamp.time_s.is_some_and(|time_s| time_s <= DAY_S));
            let stamp =
                stamp.ok_or_else(|| time.is_not("a time of day").with_hint("write it as 16:00:00Z"))?;
            return Ok(Some(Self::Clock(adjust(stamp).since_1970_s())));
        }
        let Some(event) = entry.get(&format!("{side}Event")) else { return Ok(None) };
        Ok(Some(Self::Sun(match event.code().as_str() {
            "BMCT" => sun::Event::Dawn,
            "SR" => sun::Event::Sunrise,
            "SS" => sun::Event::Sunset,
            "EECT" => sun::Event::Dusk,
            _ => return Err(event.is_not("a daylight event").with_hint("they are BMCT, SR, SS and EECT")),
        })))
    }

    fn on(self, day: i64, place: LonLat) -> Option<f64> {
        match self {
            Self::Clock(time_s) => Some(day as f64 * DAY_S + time_s),
            Self::Sun(event) => sun::time_s(event, day, place),
        }
    }

    fn spare_s(self) -> f64 {
        if matches!(self, Self::Sun(_)) { SUN_SPARE_S } else { 0.0 }
    }
}

impl Period {
    /// The times in force, in seconds since `zero_s`.
    fn intervals(&self, zero_s: f64, place: LonLat) -> Vec<(f64, f64)> {
        let mut intervals = vec![(f64::NEG_INFINITY, f64::INFINITY)];
        if !self.hours.is_empty() {
            // Offsets from UTC, and hours past midnight, reach two days away.
            let today = (zero_s / DAY_S).floor() as i64;
            let days = today - 2..=today + SCHEDULED_DAYS as i64 + 2;
            let on = |day| self.hours.iter().filter_map(move |hours| hours.on(day, place));
            intervals = days.flat_map(on).collect();
            intervals.push((zero_s + SCHEDULED_DAYS * DAY_S, f64::INFINITY));
        }
        let start_s = self.start_s.unwrap_or(f64::NEG_INFINITY);
        let end_s = self.end_s.unwrap_or(f64::INFINITY);
        let within =
            |(from_s, until_s): (f64, f64)| (from_s.max(start_s) - zero_s, until_s.min(end_s) - zero_s);
        intervals.into_iter().map(within).collect()
    }
}

/// The spells of a run that starts at `zero_s` since 1970: in order, apart, and in whole seconds.
pub(super) fn spells(periods: &[Period], zero_s: f64, place: LonLat) -> Vec<Spell> {
    let mut intervals: Vec<_> = periods.iter().flat_map(|period| period.intervals(zero_s, place)).collect();
    intervals.retain(|&(from_s, until_s)| from_s.max(0.0) < until_s && from_s < LATEST_S);
    intervals.sort_by(|a, b| a.0.total_cmp(&b.0));
    intervals.dedup_by(|next, kept| {
        let joins = next.0 <= kept.1 + 2.0;
        if joins {
            kept.1 = kept.1.max(next.1);
        }
        joins
    });
    let spell = |(from_s, until_s): (f64, f64)| Spell {
        from_s: from_s.max(0.0).floor() + 0.0,
        until_s: (until_s < LATEST_S).then(|| until_s.ceil()),
    };
    intervals.into_iter().map(spell).collect()
}
