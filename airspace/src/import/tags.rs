//! The few OpenStreetMap tags that matter, whichever format carried them.

use std::borrow::Cow;

use super::structures::StructureTags;

/// The values of `highway` on OpenStreetMap's ways, without `_link`.
const HIGHWAY_VALUES: &str = "motorway trunk primary secondary tertiary unclassified residential \
    living_street road service pedestrian track busway bus_guideway escape raceway footway bridleway steps \
    corridor path cycleway via_ferrata platform construction proposed services rest_area elevator";
/// How OpenStreetMap, spreadsheets, databases and city portals write "no" and "not stated".
const NO: &str = "no n false f off non nein nee nej nei nie ne não nao ei нет faux falsch falso onwaar \
    nan none null <null> na <na> n/a #n/a unknown unk u";
/// The columns in which city portals and national surveys keep a street's name, the fullest first. The last
/// is OpenStreetMap's key for a road's number.
const OTHER_NAMES: [&str; 18] = [
    "fullname",
    "full_name",
    "full_stree",
    "full_street_name",
    "linear_name_full",
    "stname_label",
    "st_label",
    "stname_ord",
    "street_name",
    "streetname",
    "street_nam",
    "st_name",
    "stname",
    "road_name",
    "roadname",
    "name1",
    "street",
    "ref",
];

#[derive(Clone, Debug, Default)]
pub(super) struct Tags {
    pub highway: Option<String>,
    /// What a line with no `highway` is, if it is known to be no street.
    pub other_class: Option<String>,
    pub name: Option<String>,
    /// What else a street is called: a portal's column of names, or the road's number. The lower its rank in
    /// [`OTHER_NAMES`], the better.
    other_name: Option<(usize, String)>,
    pub tunnel: bool,
    pub bridge: bool,
    pub roundabout: bool,
    /// Whether the line is the outline of a square rather than a way along it.
    pub area: bool,
    /// 1 along the line, -1 against it, 0 for both ways.
    oneway: Option<i8>,
    layer: Option<i8>,
    pub structure: StructureTags,
}

impl Tags {
    pub fn set(&mut self, key: &str, value: &str) {
        let value = value.trim();
        if value.is_empty() {
            return;
        }
        let key = match key.bytes().any(|letter| letter.is_ascii_uppercase()) {
            true => Cow::Owned(key.to_ascii_lowercase()),
            false => Cow::Borrowed(key),
        };
        match &*key {
            "highway" => self.highway = Some(value.to_ascii_lowercase()),
            "name" => self.name = Some(value.to_owned()),
            "tunnel" => self.tunnel = is_true(value),
            "bridge" => self.bridge = is_true(value),
            // A portal's `AREA` is a size or a district.
            "area" => self.area = ["yes", "true"].iter().any(|yes| value.eq_ignore_ascii_case(yes)),
            "layer" => self.layer = value.parse::<f64>().ok().map(|layer| layer as i8),
            "oneway" => self.oneway = Some(direction(value)),
            "junction" => self.roundabout = value.contains("roundabout") || value.contains("circular"),
            key if let Some(rank) = OTHER_NAMES.iter().position(|&column| column == key) => {
                if self.other_name.as_ref().is_none_or(|known| rank < known.0) {
                    self.other_name = Some((rank, value.to_owned()));
                }
            }
            key => self.structure.set(key, value),
        }
    }

    /// Of several, the first. OSMnx lists the names of the ways that it has joined.
    pub fn street_name(&self) -> Option<&str> {
        let name = self.name.as_deref().or(self.other_name.as_ref().map(|other| other.1.as_str()))?;
        let first = match name.strip_prefix('[').and_then(|list| list.split_at_checked(1)) {
            Some((quote @ ("'" | "\""), items)) => items.split(quote).next(),
            _ => name.split(';').next(),
        };
        first.map(str::trim).filter(|name| !name.is_empty())
    }

    /// An edge that OSMnx made of several ways has several classes. A plain drawn line has none.
    pub fn classes(&self) -> impl Iterator<Item = &str> {
        values(self.highway.as_deref().or(self.other_class.as_deref()).unwrap_or_default())
    }

    /// Whether it is of this road class, or that class's `_link`.
    pub fn is_of(&self, road: &str) -> bool {
        let named = |class: &str| class.eq_ignore_ascii_case(road.trim());
        self.classes().any(|class| named(class) || class.strip_suffix("_link").is_some_and(named))
    }

    /// Above or below the ground, by OpenStreetMap's count.
    pub fn level(&self) -> i8 {
        self.layer.filter(|&layer| layer != 0).unwrap_or(self.bridge.into())
    }

    /// 1 if traffic goes only along the line, -1 if only against it, else 0.
    pub fn direction(&self) -> i8 {
        self.oneway.unwrap_or((self.roundabout || self.highway.as_deref() == Some("motorway")).into())
    }

    pub fn states_direction(&self) -> bool {
        self.oneway.is_some()
    }

    /// Whether a way or an area with these tags stands in a UAV's way.
    pub fn is_structure(&self) -> bool {
        // The `height` of a road on the ground is the headroom above it.
        let is_built = self.bridge || self.structure.is_building || self.structure.kind.is_some();
        let is_road = self.highway.is_some() && !is_built;
        !is_road && self.structure.stands()
    }
}

/// Whether this is one of OpenStreetMap's road classes.
pub(super) fn is_highway_value(class: &str) -> bool {
    values(class).any(|class| is_among(class.trim_end_matches("_link"), HIGHWAY_VALUES))
}

/// Whether the word is one of these, which spaces part.
pub(super) fn is_among(word: &str, words: &str) -> bool {
    words.split(' ').any(|known| known == word)
}

/// The items of a list as OpenStreetMap (`a;b`), Python (`['a', 'b']`) or GDAL (`(2:a,b)`) writes it.
fn values(text: &str) -> impl Iterator<Item = &str> {
    let counted = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')?.split_once(':'));
    let items = counted.map_or(text, |(_, items)| items).split(['[', ']', ',', ';', '\'', '"']);
    items.map(str::trim).filter(|item| !item.is_empty())
}

/// Any word but a "no" is a "yes", as in `tunnel=culvert`. So is a list that holds one.
pub(super) fn is_true(value: &str) -> bool {
    values(&value.to_lowercase()).any(|word| {
        // Tables write -9, -99 and so on for "no data", and Access writes -1 for "yes".
        let is_no_number = word.parse::<f64>().is_ok_and(|number| number == 0.0 || number <= -9.0);
        let is_dash = word.chars().all(|letter| "-–—?".contains(letter));
        let first_word = word.split_once([' ', '_', '-']).map(|(first, _)| first);
        let is_denied = matches!(first_word, Some("no" | "not" | "non"));
        !(is_no_number || is_dash || is_denied || is_among(word, NO))
    })
}

/// `FT` and `TF` are ArcGIS's "from-to" and "to-from".
fn direction(oneway: &str) -> i8 {
    match oneway.to_ascii_lowercase().replace([' ', '-', '_'], "").as_str() {
        "1" if oneway.starts_with('-') => -1,
        "reverse" | "tf" => -1,
        "b" | "both" | "twoway" | "tw" => 0,
        _ => is_true(oneway).into(),
    }
}
