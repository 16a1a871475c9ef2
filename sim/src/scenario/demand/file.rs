//! A CSV file of requests.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::path::Path;

use unet_actors::columns::Columns;
use unet_actors::settings::FleetSettings;
use unet_airspace::spec::NetworkSpec;
use unet_airspace::text::{self, InputError};
use unet_protocol::{NodeId, Time};
use unicode_normalization::UnicodeNormalization;

use super::clock::{self, Moment};
use super::columns::{Column, ENDS};
use super::dates::DateOrder;
use super::numbers::{self, NOT_A_NUMBER, Notation, Unreadable};
use super::sheet::{Row, Sheet};
use super::snap::{Snap, Snapper};
use super::{OWN_NAME, further, refuse_if_going_nowhere};
use crate::Flight;
use crate::scenario::fleet::known_type;
use crate::scenario::limits::{LATEST_S, range};
use crate::scenario::network::{GIVE_AN_ORIGIN, NodeIndex};
use crate::scenario::words::{natural, quoted};
use crate::scenario::{Clock, Scenario};

const LIMIT_BYTES: u64 = 512 << 20;
const SWAPPED: &str = "longitude and latitude are swapped";

/// The file's flights in request order: by ETA, and then by name, so that the order of rows means nothing.
/// With them comes their clock, if the file gives times of day or dates.
pub fn read(
    file: &Path,
    scenario: &Scenario,
    network: &NetworkSpec,
    warnings: &mut Vec<String>,
) -> Result<(Vec<Flight>, Option<Clock>), InputError> {
    let headings = scenario.demand.columns.clone().unwrap_or_default();
    let mut sheet = Sheet::parse(file, &text::read_with_warning(file, LIMIT_BYTES, warnings)?, &headings)?;
    sheet.place_further(&scenario.demand.further_columns)?;
    warnings.extend(sheet.unread());
    let numeric =
        [Column::Eta, Column::Speed].into_iter().chain(ENDS.into_iter().flat_map(|end| [end[1], end[2]]));
    let cells = numeric.flat_map(|column| sheet.rows.iter().map(move |row| (row, column)));
    let reader = Reader {
        notation: Notation::of(cells.map(|(row, column)| sheet.cell(row, column)), sheet.separator),
        sheet: &sheet,
        network,
        nodes: NodeIndex::new(&network.nodes),
        snapper: OnceCell::new(),
        snap_m: scenario.demand.snap_m,
        fleet: &scenario.fleet,
    };
    if scenario.fleet.types.is_empty()
        && sheet.rows.iter().any(|row| !is_blank(sheet.cell(row, Column::Type)))
    {
        warnings.push(format!("{}: the column type is not read, since fleet.types is empty", file.display()));
    }
    if let Some(row) = sheet.rows.iter().find(|row| reader.notation.is_guess(sheet.cell(row, Column::Eta))) {
        let cell = quoted(sheet.cell(row, Column::Eta));
        let doubt = "is read with a decimal point; if the point groups thousands, remove it";
        warnings.push(format!("{}:{}: eta_s {cell} {doubt}", file.display(), row.line));
    }
    reader.check_names()?;
    let (etas, clock) = reader.etas()?;
    let rows = sheet.rows.iter().zip(etas).zip(reader.ends()?);
    let mut flights =
        rows.map(|((row, eta), ends)| reader.flight(row, eta, ends)).collect::<Result<Vec<_>, _>>()?;
    further::read(&sheet, &mut flights, warnings);
    flights.sort_by(|a, b| a.eta.cmp(&b.eta).then_with(|| natural(&a.name, &b.name)));
    further::draw(&scenario.demand, scenario.seed, &mut flights);
    if look_like_days(&flights) {
        let doubt = "eta_s is read as seconds, but looks like a spreadsheet's count of days";
        warnings
            .push(format!("{}: {doubt}; if so, format the column as yyyy-mm-dd hh:mm:ss", file.display()));
    }
    Ok((flights, clock))
}

/// Spreadsheets store a date as days since 1900. These are the years 2009 to 2064, within one week.
fn look_like_days(flights: &[Flight]) -> bool {
    let [first, .., last] = flights else { return false };
    (40_000.0..60_000.0).contains(&first.eta.secs())
        && (last.eta - first.eta).secs() < 7.0
        && flights.iter().any(|flight| flight.eta.secs().fract() != 0.0)
}

struct Reader<'a> {
    sheet: &'a Sheet<'a>,
    notation: Notation,
    network: &'a NetworkSpec,
    nodes: NodeIndex<'a>,
    snapper: OnceCell<Option<Snapper>>,
    snap_m: f64,
    fleet: &'a FleetSettings,
}

pub(super) fn is_blank(cell: &str) -> bool {
    ["", "-", "na", "n/a", "#n/a", "null"].iter().any(|blank| cell.eq_ignore_ascii_case(blank))
}

/// The two ways to store the same accented letters: whole, and as a letter and a mark.
fn accent_forms(name: &str) -> [String; 2] {
    [name.nfc().collect(), name.nfd().collect()]
}

impl Reader<'_> {
    fn unreadable(&self, row: &Row, column: Column, (cause, hint): (&str, &str)) -> InputError {
        let cause = match self.sheet.cell(row, column) {
            "" => format!("{} is empty", self.sheet.title(column)),
            cell => format!("{} {} {cause}", self.sheet.title(column), quoted(cell)),
        };
        self.sheet.error(row, cause).with_hint(hint)
    }

    fn check_names(&self) -> Result<(), InputError> {
        let mut lines = BTreeMap::new();
        for row in &self.sheet.rows {
            let name = self.sheet.cell(row, Column::Flight);
            let earlier = lines.insert(name, row.line);
            if name.is_empty() || earlier.is_some() {
                let cause = format!("is on line {} too", earlier.unwrap_or_default());
                return Err(self.unreadable(row, Column::Flight, (&cause, OWN_NAME)));
            }
        }
        Ok(())
    }

    fn etas(&self) -> Result<(Vec<Time>, Option<Clock>), InputError> {
        let rows = &self.sheet.rows;
        let error = |row, why: Unreadable| self.unreadable(row, Column::Eta, why);
        let order = DateOrder::of(rows.iter().map(|row| self.sheet.cell(row, Column::Eta)));
        let read = |row| {
            Moment::read(self.sheet.cell(row, Column::Eta), &self.notation, order)
                .map_err(|why| error(row, why))
        };
        let moments = rows.iter().map(read).collect::<Result<Vec<_>, _>>()?;
        if let Some(odd) = moments.iter().position(|moment| !moment.is_like(&moments[0])) {
            let hint = "give every row a date or none, and every row a time zone or none";
            return Err(error(&rows[odd], ("cannot be set on one clock with the first row's", hint)));
        }
        let etas = clock::seconds(&moments).into_iter().zip(rows).map(|(eta_s, row)| match eta_s {
            0.0..=LATEST_S => Ok(Time::from_secs(eta_s)),
            ..0.0 => Err(error(row, ("is before the run starts", "times count from 0"))),
            _ => Err(error(
                row,
                ("is over three years into the run", "count seconds from the run's start, not 1970"),
            )),
        });
        Ok((etas.collect::<Result<_, _>>()?, clock::wall_clock(&moments)))
    }

    fn ends(&self) -> Result<Vec<[Snap; 2]>, InputError> {
        let ends = self.sheet.rows.iter().map(|row| Ok([self.end(row, ENDS[0])?, self.end(row, ENDS[1])?]));
        let ends: Vec<[Snap; 2]> = ends.collect::<Result<_, InputError>>()?;
        // A stray row is one refused flight, but a column that only fits when swapped is a mistake in the
        // file.
        for (side, [_, lon, lat]) in ENDS.into_iter().enumerate() {
            if let Some(first) = ends.iter().position(|end| end[side] == Snap::Swapped)
                && !ends.iter().any(|end| matches!(end[side], Snap::To(_)))
            {
                let hint =
                    format!("exchange the headings {} and {}", self.sheet.title(lon), self.sheet.title(lat));
                return Err(self.sheet.error(&self.sheet.rows[first], SWAPPED).with_hint(hint));
            }
        }
        Ok(ends)
    }

    fn end(&self, row: &Row, [node, lon, lat]: [Column; 3]) -> Result<Snap, InputError> {
        let cell = |column| self.sheet.cell(row, column);
        if !cell(node).is_empty() || (cell(lon).is_empty() && cell(lat).is_empty()) {
            return self.node(row, node).map(Snap::To);
        }
        // Degrees have no thousands, so either mark is the decimal mark.
        let degrees = |column| {
            numbers::plain(cell(column).trim_end_matches('°')).ok_or_else(|| {
                self.unreadable(
                    row,
                    column,
                    (NOT_A_NUMBER.0, "write decimal degrees, negative for west and south"),
                )
            })
        };
        let snapper = self.snapper.get_or_init(|| Snapper::new(self.network, self.snap_m)).as_ref();
        let snapper = snapper.ok_or_else(|| {
            let cause = "the request is in degrees, and the network has no place on the globe";
            self.sheet.error(row, cause).with_hint(GIVE_AN_ORIGIN)
        })?;
        match snapper.snap(degrees(lon)?, degrees(lat)?) {
            Snap::NotDegrees => Err(self
                .sheet
                .error(row, format!("{} ({}; {}) is not in degrees", node.name(), cell(lon), cell(lat)))
                .with_hint("convert projected coordinates to longitude and latitude on WGS 84")),
            snap => Ok(snap),
        }
    }

    fn node(&self, row: &Row, column: Column) -> Result<NodeId, InputError> {
        let id = self.sheet.cell(row, column);
        // A column of whole numbers with a gap in it is often saved as 4.0.
        let whole = id.split_once(['.', ',']).filter(|(_, zeros)| zeros.bytes().all(|digit| digit == b'0'));
        let whole = whole.map(|(id, _)| id.to_owned());
        let found = self.nodes.find("", id).or_else(|error| {
            accent_forms(id).into_iter().chain(whole).find_map(|id| self.nodes.get(&id)).ok_or(error)
        });
        found
            .map_err(|error| self.unreadable(row, column, ("is not a node", &error.hint.unwrap_or_default())))
    }

    /// A number that may be left out.
    fn optional(&self, row: &Row, column: Column) -> Result<Option<f64>, InputError> {
        let cell = self.sheet.cell(row, column);
        if is_blank(cell) {
            return Ok(None);
        }
        let number = self.notation.read(cell).map_err(|why| self.unreadable(row, column, why))?;
        let (range, whole): (RangeInclusive<f64>, _) = (range(column.name()), column == Column::Priority);
        if !range.contains(&number) || (whole && number.fract() != 0.0) {
            let kind = if whole { "a whole number" } else { "a value" };
            let hint = format!("use {kind} from {} to {}", range.start(), range.end());
            return Err(self.unreadable(row, column, ("is out of range", &hint)));
        }
        Ok(Some(number))
    }

    fn uav_type(&self, row: &Row) -> Result<Option<String>, InputError> {
        let cell = self.sheet.cell(row, Column::Type);
        let in_other_form = || accent_forms(cell).iter().find_map(|name| known_type(self.fleet, name).ok());
        match known_type(self.fleet, cell).or_else(|error| in_other_form().ok_or(error)) {
            Ok(name) => Ok(Some(name)),
            Err(_) if is_blank(cell) || self.fleet.types.is_empty() => Ok(None),
            Err(error) => Err(self.unreadable(
                row,
                Column::Type,
                ("is not in fleet.types", &error.hint.unwrap_or_default()),
            )),
        }
    }

    fn flight(&self, row: &Row, eta: Time, ends: [Snap; 2]) -> Result<Flight, InputError> {
        let refused = ends.iter().zip(["origin", "destination"]).find_map(|(snap, end)| match snap {
            Snap::Swapped => Some(format!("its {end}'s {SWAPPED}")),
            Snap::Far(distance_m) => Some(format!(
                "its {end} is {distance_m:.0} m from the nearest node, and demand.snap_m is {}",
                self.snap_m
            )),
            Snap::To(_) | Snap::NotDegrees => None,
        });
        let [origin, destination] =
            ends.map(|snap| if let Snap::To(node) = snap { Some(node) } else { None });
        Ok(refuse_if_going_nowhere(Flight {
            name: self.sheet.cell(row, Column::Flight).into(),
            origin,
            destination,
            eta,
            speed_mps: self.optional(row, Column::Speed)?,
            uav_type: self.uav_type(row)?,
            priority: self.optional(row, Column::Priority)?.map_or(0, |priority| priority as u8),
            router: None,
            refused,
            columns: Columns::new(),
        }))
    }
}
