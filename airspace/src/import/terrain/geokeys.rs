//! A GeoTIFF's keys, which give its coordinate system and units. The numbers are those of OGC GeoTIFF 1.1.

use crate::import::read::crs::Crs;
use crate::import::{Problem, problem};

pub(super) const STATE_THE_UNIT: &str = "`gdal_edit.py -units m FILE`, or `-units ft`, states the unit";
const WARP: &str = "convert it: `gdalwarp -t_srs EPSG:4326 -r bilinear IN OUT.tif`";

const MODEL_TYPE: u16 = 1024;
const RASTER_TYPE: u16 = 1025;
const CITATION: u16 = 1026;
const GEODETIC_CRS: u16 = 2048;
const GEODETIC_DATUM: u16 = 2050;
const PRIME_MERIDIAN: u16 = 2051;
const ANGULAR_UNIT: u16 = 2054;
const ELLIPSOID: u16 = 2056;
const SEMI_MAJOR_AXIS: u16 = 2057;
const INVERSE_FLATTENING: u16 = 2059;
const PRIME_MERIDIAN_LONGITUDE: u16 = 2061;
const PROJECTED_CRS: u16 = 3072;
const PROJECTED_CITATION: u16 = 3073;
const PROJECTION: u16 = 3074;
const PROJECTION_METHOD: u16 = 3075;
const LINEAR_UNIT: u16 = 3076;
const VERTICAL_CRS: u16 = 4096;
const VERTICAL_UNIT: u16 = 4099;
/// The code of anything that the file defines by itself.
const USER_DEFINED: u16 = 32767;

/// Each parameter of a projection by its name in PROJ, with the keys that may hold it.
const PARAMETERS: [(&str, &[u16]); 5] = [
    ("lat_1", &[3078]),
    ("lat_2", &[3079]),
    ("lon_0", &[3080, 3084, 3088]),
    ("lat_0", &[3081, 3085, 3089]),
    ("k_0", &[3092]),
];
/// The same for those in the linear unit.
const FALSE_ORIGIN: [(&str, &[u16]); 2] = [("x_0", &[3082, 3086]), ("y_0", &[3083, 3087])];

/// The EPSG's systems of heights in feet. All others are in metres.
const HEIGHTS_IN_FEET: [u16; 6] = [5754, 6130, 6131, 6132, 8050, 8228];
const HEIGHTS_IN_SURVEY_FEET: [u16; 4] = [5702, 6360, 8052, 10919];
/// Its systems that count downwards.
const DEPTHS: &[u16] = &[
    5336, 5612, 5614, 5706, 5715, 5734, 5739, 5789, 5831, 5861, 5862, 5863, 5864, 5865, 5866, 5867, 5873,
    6357, 6358, 6359, 7976, 8051, 8053, 8358, 8378, 8897, 9287, 9288, 9672, 10150, 10151, 10349, 10364,
    10370, 10371, 10372, 10373, 10374, 10375, 10376, 10377, 10378, 10379, 10547, 10548, 10549, 10550, 10551,
    10552, 10649, 10650, 10678,
];
const GREENWICH: u16 = 8901;

pub(super) struct GeoKeys {
    /// A header of four numbers, then four for each key: its id, the tag that holds its value, a count, and
    /// the value itself or its place in that tag.
    pub directory: Vec<u16>,
    pub numbers: Vec<f64>,
    pub text: Vec<u8>,
}

fn unit_m(code: u16, of_what: &str) -> Result<f64, Problem> {
    match code {
        9001 => Ok(1.0),
        9002 => Ok(0.3048),
        9003 => Ok(1200.0 / 3937.0),
        _ => Err(problem(format!("its {of_what} are in EPSG:{code}, a unit that unet does not know"))),
    }
}

impl GeoKeys {
    fn entry(&self, key: u16, tag: u16) -> Option<&[u16; 4]> {
        self.directory.as_chunks().0.iter().skip(1).find(|entry| entry[..2] == [key, tag])
    }

    fn code(&self, key: u16) -> Option<u16> {
        self.entry(key, 0).map(|entry| entry[3]).filter(|&code| code != 0)
    }

    fn listed_code(&self, key: u16) -> Option<u16> {
        self.code(key).filter(|&code| code != USER_DEFINED)
    }

    fn number(&self, key: u16) -> Option<f64> {
        self.numbers.get(usize::from(self.entry(key, 34736)?[3])).copied()
    }

    fn words(&self, key: u16) -> Option<String> {
        let [.., count, start] = self.entry(key, 34737)?.map(usize::from);
        let words = self.text.get(start..)?.iter().take(count).copied().collect::<Vec<_>>();
        Some(String::from_utf8_lossy(&words).trim_end_matches('|').to_owned())
    }

    /// Whether the coordinates are those of the pixels' centres, not of their corners.
    pub fn pixels_are_points(&self) -> bool {
        self.code(RASTER_TYPE) == Some(2)
    }

    pub fn crs(&self) -> Result<Crs, Problem> {
        let is_projected = self.code(PROJECTED_CRS).is_some() || self.code(MODEL_TYPE) == Some(1);
        if !is_projected && self.code(GEODETIC_CRS).is_none() && self.code(MODEL_TYPE).is_none() {
            return Err(problem("the TIFF does not say what system its coordinates are in")
                .with_hint("`gdal_edit.py -a_srs EPSG:CODE FILE` states it"));
        }
        let listed = self.listed_code(if is_projected { PROJECTED_CRS } else { GEODETIC_CRS });
        let citations = || [PROJECTED_CITATION, CITATION].into_iter().filter_map(|key| self.words(key));
        let esri = || citations().find_map(|words| Some(words.split_once("ESRI PE String = ")?.1.to_owned()));
        let name =
            listed.map(|code| format!("EPSG:{code}")).or_else(|| self.definition(is_projected)).or_else(esri);
        let crs = name.as_deref().map(Crs::named).transpose().map_err(|error| error.with_hint(WARP))?;
        crs.filter(Crs::is_known).ok_or_else(|| {
            let cited = || citations().next().map(|words| format!("{words:.80?}"));
            let name = listed.map(|code| format!("EPSG:{code}")).or_else(cited);
            let name = name.unwrap_or_else(|| "a system of its own".into());
            problem(format!("its coordinates are in {name}, a projection that unet does not know"))
                .with_hint(WARP)
        })
    }

    /// A PROJ string for a system that the file spells out, if it is on a datum from satellites.
    fn definition(&self, is_projected: bool) -> Option<String> {
        let is_geocentric = matches!(self.code(GEODETIC_CRS), Some(4326 | 4269 | 4258 | 4283 | 4674))
            || matches!(self.code(GEODETIC_DATUM), Some(6326 | 6269 | 6258 | 6283 | 6674))
            || self.listed_code(GEODETIC_CRS).or(self.listed_code(GEODETIC_DATUM)).is_none()
                && (matches!(self.code(ELLIPSOID), Some(7019 | 7030))
                    || self.number(SEMI_MAJOR_AXIS) == Some(6_378_137.0)
                        && self.number(INVERSE_FLATTENING) > Some(298.0));
        let is_from_greenwich = self.listed_code(PRIME_MERIDIAN).is_none_or(|code| code == GREENWICH)
            && self.number(PRIME_MERIDIAN_LONGITUDE).is_none_or(|degrees| degrees == 0.0);
        if !is_geocentric
            || !is_from_greenwich
            || !matches!(self.code(ANGULAR_UNIT), None | Some(9102 | 9122))
        {
            return None;
        }
        let projection = match (self.code(PROJECTION), self.code(PROJECTION_METHOD)) {
            _ if !is_projected => return (self.code(MODEL_TYPE) == Some(2)).then(|| "EPSG:4326".into()),
            (Some(code @ 16001..=16060), _) => format!("utm +zone={}", code - 16000),
            (Some(code @ 16101..=16160), _) => format!("utm +south +zone={}", code - 16100),
            (_, Some(1)) => self.with_parameters("tmerc")?,
            (_, Some(8)) => self.with_parameters("lcc")?,
            (_, Some(10)) => self.with_parameters("laea")?,
            (_, Some(11)) => self.with_parameters("aea")?,
            _ => return None,
        };
        let unit_m = unit_m(self.code(LINEAR_UNIT)?, "").ok()?;
        Some(format!("+proj={projection} +datum=WGS84 +to_meter={unit_m}"))
    }

    fn with_parameters(&self, method: &str) -> Option<String> {
        let unit_m = unit_m(self.code(LINEAR_UNIT)?, "").ok()?;
        let mut words = vec![method.to_owned()];
        for (parameters, factor) in [(&PARAMETERS[..], 1.0), (&FALSE_ORIGIN[..], unit_m)] {
            for (name, keys) in parameters {
                if let Some(value) = keys.iter().find_map(|&key| self.number(key)) {
                    words.push(format!("+{name}={}", value * factor));
                }
            }
        }
        Some(words.join(" "))
    }

    /// How many of the file's units make one of its system's. Some files name a system in metres, and then
    /// say that they count in feet.
    pub fn units_in_one(&self, crs: &Crs) -> Result<f64, Problem> {
        match (crs.unit_m(), self.listed_code(LINEAR_UNIT)) {
            (Some(own_m), Some(code)) => {
                Ok(own_m / unit_m(code, "coordinates").map_err(|error| error.with_hint(WARP))?)
            }
            _ => Ok(1.0),
        }
    }

    /// The unit of its heights, if the keys give one.
    pub fn height_unit_m(&self) -> Result<Option<f64>, Problem> {
        if let Some(system) = self.listed_code(VERTICAL_CRS).filter(|system| DEPTHS.contains(system)) {
            return Err(problem(format!("it holds depths, in EPSG:{system}, and not heights")));
        }
        let of_system = self.listed_code(VERTICAL_CRS).map(|system| match system {
            _ if HEIGHTS_IN_FEET.contains(&system) => 9002,
            _ if HEIGHTS_IN_SURVEY_FEET.contains(&system) => 9003,
            _ => 9001,
        });
        let unit = self.code(VERTICAL_UNIT).or(of_system).map(|code| unit_m(code, "heights"));
        unit.transpose().map_err(|error| error.with_hint(STATE_THE_UNIT))
    }
}
