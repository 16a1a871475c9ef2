//! `unet export`

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use unet_airspace::projection::Projection;
use unet_airspace::spec::LonLat;
use unet_protocol::FlightId;
use unet_sim::Setup;
use unet_sim::scenario::words::suggest;
use unet_sim::trace::Reader;

use super::Verdict;
use crate::arguments::TraceArgs;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::export::flights::Flights;
use crate::export::{bluesky, geojson, waypoints};
use crate::output::{self, Folder};
use crate::progress;
use crate::terminal::{self, counted, one_line};

/// Where PX4's simulator starts, near Zurich. Not (0, 0), which in a mission means "wherever the vehicle is".
const DEFAULT_ORIGIN: LonLat = LonLat { lon: 8.5456, lat: 47.3977 };

/// Write a run for QGIS, kepler.gl, a ground station or BlueSky
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  unet export out --format geojson --out run.geojson
  unet export out --format geojson --first 0 --out network.geojson
  unet export out --format waypoints --flight 17 --origin -122.305,47.655 --out missions
  unet export out --format bluesky --first 50 --out run.scn")]
pub struct Args {
    #[command(flatten)]
    trace: TraceArgs,
    /// What to write
    #[arg(long)]
    format: Format,
    /// The file to write; for waypoints, the folder, where the missions of an earlier export are replaced
    #[arg(long, value_name = "PATH")]
    out: PathBuf,
    /// Only the flight of this name (repeatable)
    #[arg(long, value_name = "NAME", allow_hyphen_values = true)]
    flight: Vec<String>,
    /// Only the first N requests; with 0, only the network
    #[arg(long, value_name = "N", conflicts_with = "flight")]
    first: Option<usize>,
    /// Put the network's (0, 0) here, in degrees, instead of at the map's or the scenario's origin
    #[arg(long, value_name = "LON,LAT", allow_hyphen_values = true, value_parser = origin)]
    origin: Option<LonLat>,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    /// The network, sectors and tracks. `network.map` reads the network back
    Geojson,
    /// The tracks alone, as GeoJSON that kepler.gl animates
    Kepler,
    /// A QGC WPL 110 mission for each flight
    Waypoints,
    /// A scenario for the BlueSky simulator
    Bluesky,
}

fn origin(text: &str) -> Result<LonLat, &'static str> {
    let number = |text: &str| text.trim().parse::<f64>().ok();
    match text.split_once(',').and_then(|(lon, lat)| number(lon).zip(number(lat))) {
        Some((lon, lat)) if lon.abs() <= 180.0 && lat.abs() <= 90.0 => Ok(LonLat { lon, lat }),
        Some(_) => Err("the longitude comes first and is within ±180; the latitude is within ±90"),
        None => Err("write two numbers of degrees, such as -122.305,47.655"),
    }
}

pub fn execute(args: Args, context: &Context) -> Result<Verdict> {
    let trace = args.trace.path();
    let reader = Reader::open(&trace)?;
    let setup = reader.setup().clone();
    check_out(&args, &trace)?;
    let chosen = choose(&args, &setup)?;
    let globe = Projection::new(args.origin.or(setup.network.origin).unwrap_or_else(default_origin));
    let airspace = || {
        let _spinner = progress::spinner("laying out the airspace");
        unet_sim::airspace(&setup).map_err(|error| Error::new(format!("{}: {error}", trace.display())))
    };
    let air = matches!(args.format, Format::Waypoints | Format::Bluesky).then(airspace).transpose()?;
    context.carry_on()?;
    let mut flights = Flights::new(reader, context, &chosen, air.is_none());
    let mut too_fast = 0;
    let mut text = |out: &mut dyn Write| -> io::Result<()> {
        match (args.format, &air) {
            (Format::Kepler, _) => geojson::write_trips(out, &setup, &globe, &mut flights),
            (_, None) => geojson::write(out, &setup, &globe, &mut flights),
            (_, Some(air)) => {
                bluesky::write(out, &setup, air, &globe, &mut flights).map(|count| too_fast = count)
            }
        }
    };
    let written = match (args.format, &air) {
        (Format::Waypoints, Some(air)) => Folder::stage(&args.out).and_then(|folder| {
            waypoints::write(&folder, &setup, air, &globe, &mut flights)?;
            folder.commit(waypoints::is_ours)
        }),
        _ => output::file(&args.out, &mut text),
    };
    written.map_err(|error| flights.blame(error))?;
    let given = std::mem::take(&mut flights.given);
    drop(flights);
    if too_fast > 0 {
        let flights = counted(too_fast, "flight");
        terminal::note(format!(
            "warning: BlueSky's drones fly at most 44 m/s and climb at most 8 m/s, too slow for {flights}"
        ));
    }
    report(&args, &setup, &chosen, &given);
    Ok(Verdict::Held)
}

fn default_origin() -> LonLat {
    let LonLat { lon, lat } = DEFAULT_ORIGIN;
    terminal::note(format!(
        "note: the network has no coordinates, so its (0, 0) is put near Zurich, at {lon},{lat}; \
         give --origin LON,LAT or the scenario's network.origin to choose"
    ));
    DEFAULT_ORIGIN
}

fn check_out(args: &Args, trace: &Path) -> Result<()> {
    let real = |path: &Path| path.canonicalize().ok();
    if real(&args.out).is_some() && real(&args.out) == real(trace) {
        return Err(Error::writing(&args.out, "it is the trace that is being exported"));
    }
    if args.format != Format::Waypoints && args.out.is_dir() {
        return Err(
            Error::writing(&args.out, "it is a folder").hint("this format is one file: give its name")
        );
    }
    if args.format == Format::Bluesky && args.out.extension().is_none_or(|extension| extension != "scn") {
        terminal::note("warning: BlueSky opens only files whose names end in .scn");
    }
    Ok(())
}

/// Whether each flight is wanted.
fn choose(args: &Args, setup: &Setup) -> Result<Vec<bool>> {
    let names = setup.flights.iter().map(|flight| flight.name.as_str());
    let asked: BTreeSet<&str> = args.flight.iter().map(String::as_str).collect();
    let found: BTreeSet<&str> = names.clone().filter(|name| asked.contains(name)).collect();
    if let Some(unknown) = asked.difference(&found).next() {
        let error = Error::new(format!("{}: the run has no flight {unknown:?}", args.trace.path().display()));
        return Err(error.hint(one_line(&suggest(unknown, names))));
    }
    let wanted =
        |(index, name)| (asked.is_empty() || asked.contains(name)) && args.first.is_none_or(|n| index < n);
    Ok(names.enumerate().map(wanted).collect())
}

/// On standard error, since the export itself may be going to standard output.
fn report(args: &Args, setup: &Setup, chosen: &[bool], given: &[FlightId]) {
    let mut left_out = chosen.to_vec();
    given.iter().for_each(|flight| left_out[flight.index()] = false);
    let grounded: Vec<_> = setup.flights.iter().zip(left_out).filter(|pair| pair.1).collect();
    if let [(first, _), ..] = grounded[..] {
        let (count, name) = (counted(grounded.len(), "request"), &first.name);
        terminal::note(format!("note: left out {count} that never took off, starting with {name:?}"));
    }
    let network = if args.format == Format::Geojson { "the network and " } else { "" };
    terminal::note(format!("wrote {network}{} to {}", counted(given.len(), "flight"), args.out.display()));
}
