//! `unet export`

use std::path::PathBuf;

use unet_airspace::spec::LonLat;
use unet_lab::text::counted;
use unet_lab::{Context, Result};
use unet_report::export::{self, Export};

use crate::arguments::TraceArgs;
use crate::exit::Verdict;
use crate::terminal;

/// Write a run for QGIS, kepler.gl, a ground station or BlueSky
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  unet export out --format geojson --out run.geojson
  unet export out --format geojson --first 0 --out network.geojson
  unet export out --format geopackage --out run.gpkg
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
    /// The same as a GeoPackage, with a layer for each kind of shape
    Geopackage,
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
    let export = Export {
        trace: &args.trace.path(),
        format: match args.format {
            Format::Geojson => export::Format::Geojson,
            Format::Geopackage => export::Format::Geopackage,
            Format::Kepler => export::Format::Kepler,
            Format::Waypoints => export::Format::Waypoints,
            Format::Bluesky => export::Format::Bluesky,
        },
        out: &args.out,
        flights: &args.flight,
        first: args.first,
        origin: args.origin,
    };
    let flights = counted(export.write(context)?, "flight");
    let network =
        if matches!(args.format, Format::Geojson | Format::Geopackage) { "the network and " } else { "" };
    // On standard error, since the export itself may be going to standard output.
    terminal::note(format!("wrote {network}{flights} to {}", args.out.display()));
    Ok(Verdict::Held)
}
