//! Finds the table of requests in a CSV file: its header, its separator and its rows.

use std::cmp::Reverse;
use std::iter::successors;
use std::path::Path;

use csv::{ReaderBuilder, StringRecord};
use unet_airspace::text::{self, InputError, Place};

use super::columns::{Column, ENDS, find};
use crate::scenario::limits::MOST_FLIGHTS;
use crate::scenario::words::{nearest, quoted};
use crate::scenario::{ColumnHeadings, FurtherColumn};

const SEPARATORS: [u8; 4] = *b",;\t|";
/// How far down a title and notes may push the header.
const HEADER_WITHIN: usize = 100;
/// How many lines its wrapped headings may take.
const HEADER_LINES: usize = 50;
/// How many of a file's headings a refusal lists.
const LISTED: usize = 40;
const NEEDED: &str = "flight, eta_s, and either origin, destination or \
    origin_lon, origin_lat, destination_lon, destination_lat";

pub struct Row {
    pub line: usize,
    cells: StringRecord,
}

impl Row {
    fn trimmed(&self) -> Vec<&str> {
        self.cells.iter().map(trim).collect()
    }

    /// A cell in quotes may be wrapped over several lines.
    fn last_line(&self) -> usize {
        self.line + self.cells.as_slice().matches('\n').count()
    }

    /// The cells that are filled, for a message.
    fn listed(&self) -> String {
        let filled = self.trimmed().into_iter().filter(|cell| !cell.is_empty());
        let mut shown: Vec<String> = filled.take(LISTED + 1).map(quoted).collect();
        if let Some(last) = shown.get_mut(LISTED) {
            *last = "…".into();
        }
        shown.join(", ")
    }
}

pub struct Sheet<'a> {
    file: &'a Path,
    pub separator: u8,
    header: Row,
    /// Where each [`Column`] is in a row.
    places: [Option<usize>; Column::ALL.len()],
    /// The name and the place of each further column.
    further: Vec<(String, usize)>,
    pub rows: Vec<Row>,
}

impl<'a> Sheet<'a> {
    pub fn parse(file: &'a Path, text: &str, headings: &ColumnHeadings) -> Result<Self, InputError> {
        if text::is_binary(text) {
            return Err(InputError::new(file, "is not a text file").with_hint("save the spreadsheet as CSV"));
        }
        let text = text::with_unix_line_ends(text);
        let (separator, header) = find_header(&text, headings).ok_or_else(|| {
            InputError::new(file, "has no header row").with_hint(format!("the header needs {NEEDED}"))
        })?;
        let mut sheet = Self {
            file,
            separator,
            header,
            places: Default::default(),
            further: Vec::new(),
            rows: Vec::new(),
        };
        sheet.place_columns(headings)?;
        let above = sheet.header.last_line();
        sheet.read_rows(text.splitn(above + 1, '\n').nth(above).unwrap_or_default())?;
        if sheet.rows.is_empty() {
            return Err(sheet.error(&sheet.header, "there are no requests below the header"));
        }
        Ok(sheet)
    }

    /// Trimmed, and empty if the file has no such column.
    pub fn cell<'r>(&self, row: &'r Row, column: Column) -> &'r str {
        self.places[column as usize].and_then(|place| row.cells.get(place)).map_or("", trim)
    }

    /// Finds those that are not drawn.
    pub fn place_further(&mut self, columns: &[FurtherColumn]) -> Result<(), InputError> {
        for column in columns.iter().filter(|column| column.values.is_empty()) {
            let wanted = column.heading.as_deref().unwrap_or(&column.name).trim();
            let count = match find(wanted, &self.header.trimmed())[..] {
                [place] => {
                    self.further.push((column.name.clone(), place));
                    continue;
                }
                [] => "is no",
                _ => "is more than one",
            };
            let cause =
                format!("there {count} heading {}, which demand.further_columns names", quoted(wanted));
            return Err(self
                .error(&self.header, cause)
                .with_hint(format!("found: {}", self.header.listed())));
        }
        Ok(())
    }

    /// Each further column's name, and its trimmed cell in every row.
    pub fn further(&self) -> impl Iterator<Item = (&str, Vec<&str>)> {
        self.further.iter().map(|(name, place)| {
            (name.as_str(), self.rows.iter().map(|row| row.cells.get(*place).map_or("", trim)).collect())
        })
    }

    /// What a message calls a column: by our name, and by the file's if that is another.
    pub fn title(&self, column: Column) -> String {
        match self.cell(&self.header, column) {
            heading if heading.is_empty() || Column::named(heading) == Some(column) => column.name().into(),
            heading => format!("{} (column {})", column.name(), quoted(heading)),
        }
    }

    pub fn error(&self, row: &Row, cause: impl Into<String>) -> InputError {
        InputError::new(self.file, cause).at(Place::Line(row.line))
    }

    /// A warning that names the columns that are not read.
    pub fn unread(&self) -> Option<String> {
        let unread: Vec<String> = self.unknown_headings().map(quoted).collect();
        let file = self.file.display();
        let known = "the optional ones are speed_mps, priority and type, and any in demand.further_columns";
        (!unread.is_empty())
            .then(|| format!("{file}: these columns are not read: {}; {known}", unread.join(", ")))
    }

    fn unknown_headings(&self) -> impl Iterator<Item = &str> {
        let headings = self.header.cells.iter().map(trim).enumerate();
        let is_read =
            |place| self.column_at(place).is_some() || self.further.iter().any(|column| column.1 == place);
        let unknown = headings.filter(move |&(place, heading)| !heading.is_empty() && !is_read(place));
        unknown.map(|(_, heading)| heading)
    }

    fn column_at(&self, place: usize) -> Option<Column> {
        Column::ALL.into_iter().find(|&column| self.places[column as usize] == Some(place))
    }

    fn has(&self, column: Column) -> bool {
        self.places[column as usize].is_some()
    }

    fn place_columns(&mut self, headings: &ColumnHeadings) -> Result<(), InputError> {
        let places = headings.place(&self.header.trimmed());
        if let Some(column) = Column::ALL.into_iter().find(|&column| places[column as usize].len() > 1) {
            let cause = format!("there are two columns for {}", column.name());
            let hint = format!("remove or rename one, or choose with demand.columns.{}", column.name());
            return Err(self.error(&self.header, cause).with_hint(hint));
        }
        self.places = places.map(|places| places.first().copied());
        self.check_named_columns(headings)?;
        self.check_needed_columns()
    }

    fn check_named_columns(&self, headings: &ColumnHeadings) -> Result<(), InputError> {
        for column in Column::ALL.into_iter().filter(|&column| !self.has(column)) {
            let Some(wanted) = headings.of(column).filter(|wanted| !wanted.is_empty()) else { continue };
            let cause = format!(
                "there is no heading {}, which demand.columns.{} names",
                quoted(wanted),
                column.name()
            );
            let guess = nearest(wanted, self.unknown_headings());
            let guess =
                guess.map(|heading| format!("did you mean {}? ", quoted(heading))).unwrap_or_default();
            let hint = format!("{guess}found: {}", self.header.listed());
            return Err(self.error(&self.header, cause).with_hint(hint));
        }
        Ok(())
    }

    fn check_needed_columns(&self) -> Result<(), InputError> {
        let mut needed = vec![Column::Flight, Column::Eta];
        for [node, lon, lat] in ENDS {
            needed.extend(if self.has(lon) || self.has(lat) { vec![lon, lat] } else { vec![node] });
        }
        let missing: Vec<&str> =
            needed.into_iter().filter(|&column| !self.has(column)).map(Column::name).collect();
        let Some(&first) = missing.first() else { return Ok(()) };
        let has_number = self.header.trimmed().into_iter().any(|cell| cell.parse::<f64>().is_ok());
        let cause = if has_number && self.places.iter().all(Option::is_none) {
            "there seems to be no header row".into()
        } else {
            format!("there is no column {}", missing.join(", nor "))
        };
        let heading = nearest(first, self.unknown_headings()).map_or("a column".into(), quoted);
        let hint = format!(
            "rename {heading} to {first}, or give its heading as demand.columns.{first}; \
             found: {}; needed: {NEEDED}",
            self.header.listed()
        );
        Err(self.error(&self.header, cause).with_hint(hint))
    }

    fn read_rows(&mut self, body: &str) -> Result<(), InputError> {
        let mut reader = reader(body, self.separator);
        let mut cells = StringRecord::new();
        let width = self.header.cells.len();
        // An unquoted decimal comma pushes the last cell out of the table, which only shows if that is
        // filled.
        let last = self.column_at(width - 1);
        let blanks_hide_a_shift = self.separator == b',' && last.is_none_or(|last| last >= Column::Speed);
        while reader.read_record(&mut cells).map_err(|error| InputError::new(self.file, error.to_string()))? {
            // A record's position is before the empty lines that lead up to it.
            let (start, line) =
                cells.position().map_or((0, 1), |at| (at.byte() as usize, at.line() as usize));
            let raw = body.get(start..reader.position().byte() as usize).unwrap_or_default();
            let blank_lines = raw.len() - raw.trim_start_matches('\n').len();
            let row = Row { line: self.header.last_line() + line + blank_lines, cells: cells.clone() };
            let filled = |skipped: usize| cells.iter().skip(skipped).any(|cell| !trim(cell).is_empty());
            if raw.trim_matches('\n').contains('\n') && raw.matches('"').count() % 2 == 1 {
                return Err(self
                    .error(&row, "a quote opens here and never closes")
                    .with_hint("close or remove it"));
            }
            if filled(width) || (blanks_hide_a_shift && cells.len() > width && filled(0)) {
                let cause = format!("the row has {} cells and the header {width}", cells.len());
                let hint = "put a cell that holds the separator, such as a decimal comma, in quotes";
                return Err(self.error(&row, cause).with_hint(hint));
            }
            // Files joined end to end repeat the header.
            if filled(0) && !cells.iter().map(trim).eq(self.header.cells.iter().map(trim)) {
                if self.rows.len() == MOST_FLIGHTS {
                    return Err(self.error(&row, format!("there are more than {MOST_FLIGHTS} requests")));
                }
                self.rows.push(row);
            }
        }
        Ok(())
    }
}

/// Also removes the quotes that a space after the separator hides from the CSV reader.
fn trim(cell: &str) -> &str {
    let trimmed = text::trim(cell);
    let unquoted = trimmed.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    unquoted.filter(|_| cell.starts_with(' ')).unwrap_or(trimmed)
}

fn reader(text: &str, separator: u8) -> csv::Reader<&[u8]> {
    ReaderBuilder::new().has_headers(false).flexible(true).delimiter(separator).from_reader(text.as_bytes())
}

/// The first line, with those that follow until its quotes are closed. If they never are, it stands alone.
fn first_row(text: &str) -> &str {
    let mut quotes = 0;
    let mut length = 0;
    for line in text.split_inclusive('\n').take(HEADER_LINES) {
        quotes += line.matches('"').count();
        length += line.len();
        if quotes % 2 == 0 {
            return &text[..length];
        }
    }
    text.lines().next().unwrap_or_default()
}

/// The line and separator that give a table's row with the most known headings, and then with the most words.
fn find_header(text: &str, headings: &ColumnHeadings) -> Option<(u8, Row)> {
    let from_each_line = successors(Some(text), |rest| Some(rest.split_once('\n')?.1));
    let lines = from_each_line.map(first_row).zip(1..);
    let lines = lines.filter(|(text, _)| !text.trim().is_empty()).take(HEADER_WITHIN);
    let readings = lines.filter(|(text, _)| text.len() < 1 << 16).flat_map(|(text, line)| {
        SEPARATORS.into_iter().filter_map(move |separator| {
            let cells = reader(text, separator).into_records().next()?.ok()?;
            Some((separator, Row { line, cells }))
        })
    });
    let likeness = |row: &Row| {
        let cells = row.trimmed();
        let is_table = cells.iter().filter(|cell| !cell.is_empty()).count() > 1;
        let known: usize = headings.place(&cells).iter().map(Vec::len).sum();
        let words = cells.iter().filter(|cell| cell.contains(char::is_alphabetic) || **cell == "#").count();
        // One known heading may be chance, such as an order whose service is "Priority".
        (is_table, known.saturating_sub(1), words)
    };
    readings.min_by_key(|(_, row)| Reverse(likeness(row)))
}
