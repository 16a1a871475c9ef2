//! A run in the formats of other tools. `docs/export.md` describes them.
//!
//! Users' names appear only as JSON strings or escaped in comments. File names and callsigns start from a
//! flight's row number, so that no name can collide with another or be taken for a path or a command.

mod bluesky;
mod flights;
mod geojson;
mod geopackage;
mod hull;
mod leg;
mod mission;
mod ramp;
mod rotorcraft;
mod sphere;
mod steering;
mod waypoints;

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use unet_airspace::Airspace;
use unet_airspace::projection::Projection;
use unet_airspace::spec::LonLat;
use unet_lab::output::{self, Folder};
use unet_lab::text::{counted, one_line};
use unet_lab::{Context, Error, Result};
use unet_protocol::FlightId;
use unet_sim::Setup;
use unet_sim::delays::{DelayTotals, Delays};
use unet_sim::scenario::words::suggest;
use unet_sim::trace::Reader;

use self::flights::FlightReader;
use self::geojson::{Collection, Sink};
use self::leg::Leg;

/// Where PX4's simulator starts, near Zurich. Not (0, 0), which in a mission means "wherever the vehicle is".
const DEFAULT_ORIGIN: LonLat = LonLat { lon: 8.5456, lat: 47.3977 };

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Geojson,
    Geopackage,
    Kepler,
    Waypoints,
    Bluesky,
}

pub struct Export<'a> {
    pub trace: &'a Path,
    pub format: Format,
    /// A folder for waypoints, and otherwise a file.
    pub out: &'a Path,
    /// Only the flights of these names. None stands for all.
    pub flights: &'a [String],
    /// Only this many requests, from the first.
    pub first: Option<usize>,
    /// Where the network's (0, 0) is put, instead of at its own origin.
    pub origin: Option<LonLat>,
}

impl Export<'_> {
    /// Gives the number of flights written.
    pub fn write(&self, context: &Context) -> Result<usize> {
        let reader = Reader::open(self.trace)?;
        let setup = reader.setup().clone();
        self.check_out(context)?;
        let chosen = self.choose(&setup)?;
        let origin = self.origin.or(setup.network.origin).unwrap_or_else(|| default_origin(context));
        let projection = Projection::new(origin);
        let laying_out = context.monitor.begin("laying out the airspace");
        let air = unet_sim::airspace(&setup)
            .map_err(|error| Error::new(format!("{}: {error}", self.trace.display())))?;
        drop(laying_out);
        context.check_cancelled()?;
        let is_for_maps = matches!(self.format, Format::Geojson | Format::Geopackage | Format::Kepler);
        let delays = if is_for_maps { self.delays(&setup, &air, context)? } else { DelayTotals::default() };

        let mut flights = FlightReader::new(reader, context, &chosen, is_for_maps);
        let mut warnings = Vec::new();
        let features = |sink: &mut dyn Sink| {
            let collection =
                Collection { sink, projection: &projection, graph: air.graph(), delays: &delays };
            match self.format {
                Format::Kepler => collection.trips(&setup, &mut flights),
                _ => collection.everything(&setup, &mut flights),
            }
        };
        let written = match self.format {
            Format::Geojson | Format::Kepler => {
                output::file(self.out, |out| geojson::write(out, &setup.network, &projection, features))
            }
            Format::Geopackage => output::file(self.out, |out| {
                geopackage::write(out, setup.network.attribution.as_deref(), features)
            }),
            Format::Bluesky => output::file(self.out, |out| {
                warnings = bluesky::write(out, &setup, &air, &projection, &mut flights)?;
                Ok(())
            }),
            Format::Waypoints => Folder::stage(self.out).and_then(|folder| {
                warnings = waypoints::write(&folder, &setup, &air, &projection, &mut flights)?;
                folder.commit(waypoints::is_ours)
            }),
        };
        written.map_err(|error| flights.blame(error))?;
        let exported = flights.finish();
        for warning in warnings {
            context.warn(warning);
        }
        note_left_out(&setup, chosen, &exported, context);
        Ok(exported.len())
    }

    /// The network is written before the tracks, so this takes a pass of its own through the trace.
    fn delays(&self, setup: &Setup, air: &Arc<Airspace>, context: &Context) -> Result<DelayTotals> {
        let _adding_up = context.monitor.begin("adding up the delays");
        let mut reader = Reader::open(self.trace)?;
        let mut delays = Delays::new(setup, air);
        while let Some(event) = reader.next_event()? {
            context.check_cancelled()?;
            delays.record(&event);
        }
        Ok(delays.finish())
    }

    fn check_out(&self, context: &Context) -> Result<()> {
        let real = |path: &Path| path.canonicalize().ok();
        if real(self.out).is_some() && real(self.out) == real(self.trace) {
            return Err(Error::writing(self.out, "it is the trace that is being exported"));
        }
        if self.format != Format::Waypoints && self.out.is_dir() {
            let error = Error::writing(self.out, "it is a folder");
            return Err(error.hint("this format is one file: give its name"));
        }
        if self.format == Format::Bluesky && self.out.extension().is_none_or(|extension| extension != "scn") {
            context.warn("BlueSky opens only files whose names end in .scn");
        }
        Ok(())
    }

    /// Whether each flight is wanted.
    fn choose(&self, setup: &Setup) -> Result<Vec<bool>> {
        let names = setup.flights.iter().map(|flight| flight.name.as_str());
        let asked: BTreeSet<&str> = self.flights.iter().map(String::as_str).collect();
        let found: BTreeSet<&str> = names.clone().filter(|name| asked.contains(name)).collect();
        if let Some(unknown) = asked.difference(&found).next() {
            let error = Error::new(format!("{}: the run has no flight {unknown:?}", self.trace.display()));
            return Err(error.hint(one_line(&suggest(unknown, names))));
        }
        let is_wanted = |(index, name)| {
            (asked.is_empty() || asked.contains(name)) && self.first.is_none_or(|first| index < first)
        };
        Ok(names.enumerate().map(is_wanted).collect())
    }
}

fn default_origin(context: &Context) -> LonLat {
    let LonLat { lon, lat } = DEFAULT_ORIGIN;
    context.monitor.note(&format!(
        "note: the network has no coordinates, so its (0, 0) is put near Zurich, at {lon},{lat}; \
         give --origin LON,LAT or the scenario's network.origin to choose"
    ));
    DEFAULT_ORIGIN
}

fn note_left_out(setup: &Setup, chosen: Vec<bool>, exported: &[FlightId], context: &Context) {
    let mut is_left_out = chosen;
    for flight in exported {
        is_left_out[flight.index()] = false;
    }
    let Some(first) = is_left_out.iter().position(|&left_out| left_out) else { return };
    let count = counted(is_left_out.iter().filter(|&&left_out| left_out).count(), "request");
    let name = &setup.flights[first].name;
    context.monitor.note(&format!("note: left out {count} that never took off, starting with {name:?}"));
}

/// To this many decimals, and never -0.
fn rounded(value: f64, decimals: u32) -> f64 {
    let scale = 10u64.pow(decimals) as f64;
    (value * scale).round() / scale + 0.0
}
