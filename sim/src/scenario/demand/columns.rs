//! The columns of a file of requests, and which headings stand for them.

use unicode_normalization::UnicodeNormalization;

use crate::scenario::ColumnHeadings;

/// The optional ones come last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Column {
    Flight,
    Eta,
    Origin,
    Destination,
    OriginLon,
    OriginLat,
    DestinationLon,
    DestinationLat,
    Speed,
    Priority,
    Type,
}

/// For each end of a flight: its node, longitude and latitude.
pub const ENDS: [[Column; 3]; 2] = [
    [Column::Origin, Column::OriginLon, Column::OriginLat],
    [Column::Destination, Column::DestinationLon, Column::DestinationLat],
];

impl Column {
    pub const ALL: [Self; 11] = [
        Self::Flight,
        Self::Eta,
        Self::Origin,
        Self::Destination,
        Self::OriginLon,
        Self::OriginLat,
        Self::DestinationLon,
        Self::DestinationLat,
        Self::Speed,
        Self::Priority,
        Self::Type,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Flight => "flight",
            Self::Eta => "eta_s",
            Self::Origin => "origin",
            Self::Destination => "destination",
            Self::OriginLon => "origin_lon",
            Self::OriginLat => "origin_lat",
            Self::DestinationLon => "destination_lon",
            Self::DestinationLat => "destination_lat",
            Self::Speed => "speed_mps",
            Self::Priority => "priority",
            Self::Type => "type",
        }
    }

    /// Which column a heading names, whatever its case, spaces and punctuation.
    pub fn named(heading: &str) -> Option<Self> {
        let spellings = [("longitude", "lon"), ("lng", "lon"), ("latitude", "lat"), ("speedms", "speedmps")];
        let heading =
            spellings.iter().fold(letters(heading), |heading, (long, short)| heading.replace(long, short));
        if heading == "eta" {
            return Some(Self::Eta);
        }
        Self::ALL.into_iter().find(|column| column.name().replace('_', "") == heading)
    }
}

fn letters(text: &str) -> String {
    text.nfc().flat_map(char::to_lowercase).filter(|letter| letter.is_alphanumeric()).collect()
}

/// For each of [`Column::ALL`], the places of the headings that stand for it.
pub type Places = [Vec<usize>; Column::ALL.len()];

impl ColumnHeadings {
    pub(super) fn of(&self, column: Column) -> Option<&str> {
        let heading = match column {
            Column::Flight => &self.flight,
            Column::Eta => &self.eta_s,
            Column::Origin => &self.origin,
            Column::Destination => &self.destination,
            Column::OriginLon => &self.origin_lon,
            Column::OriginLat => &self.origin_lat,
            Column::DestinationLon => &self.destination_lon,
            Column::DestinationLat => &self.destination_lat,
            Column::Speed => &self.speed_mps,
            Column::Priority => &self.priority,
            Column::Type => &self.uav_type,
        };
        heading.as_deref().map(str::trim)
    }

    /// What the scenario says comes first. The headings that it leaves are read by their own names.
    pub(super) fn place(&self, header: &[&str]) -> Places {
        let mut places = Column::ALL.map(|column| find(self.of(column).unwrap_or_default(), header));
        for (place, heading) in header.iter().enumerate() {
            if let Some(column) = Column::named(heading)
                && !self.settles(column)
                && !places.iter().any(|taken| taken.contains(&place))
            {
                places[column as usize].push(place);
            }
        }
        places
    }

    /// Whether the scenario names this column, or the other way to give the same end of a flight.
    /// Beside coordinates that it names, a file's `destination` is more likely an address than a node.
    fn settles(&self, column: Column) -> bool {
        let is_named = |column| self.of(column).is_some_and(|heading| !heading.is_empty());
        let is_replaced = |[node, lon, lat]: [Column; 3]| column == node && is_named(lon) && is_named(lat);
        self.of(column).is_some() || ENDS.into_iter().any(is_replaced)
    }
}

/// The headings that are exactly `wanted`; or failing that, the same but for case, spaces and punctuation.
pub fn find(wanted: &str, header: &[&str]) -> Vec<usize> {
    let matching = |form: fn(&str) -> String| -> Vec<usize> {
        let wanted = form(wanted);
        (0..header.len()).filter(|&place| !wanted.is_empty() && form(header[place]) == wanted).collect()
    };
    let exact = matching(str::to_owned);
    if exact.is_empty() { matching(letters) } else { exact }
}
