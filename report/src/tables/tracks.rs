//! `tracks.csv`, written as the run goes.

use std::fs::File;
use std::io::{self, Write};

use unet_airspace::terrain::Ground;
use unet_protocol::{Event, What};
use unet_sim::{Observer, Setup};

use super::escape;

pub struct Tracks<'a> {
    setup: &'a Setup,
    /// Only with terrain, where z does not tell the height above it.
    ground: Option<Ground>,
    table: csv::Writer<File>,
    /// Reused for each number: a city's run has millions of rows.
    number: Vec<u8>,
}

impl<'a> Tracks<'a> {
    pub fn new(file: File, setup: &'a Setup) -> io::Result<Self> {
        let mut table = csv::WriterBuilder::new().buffer_capacity(1 << 16).from_writer(file);
        let ground = setup.network.terrain.is_some().then(|| Ground::new(&setup.network));
        let height = ground.is_some().then_some("height_m");
        table.write_record(["flight", "t_s", "x_m", "y_m", "z_m"].into_iter().chain(height))?;
        Ok(Self { setup, ground, table, number: Vec::new() })
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.table.flush()
    }

    fn number(&mut self, number: std::fmt::Arguments<'_>) -> io::Result<()> {
        self.number.clear();
        self.number.write_fmt(number)?;
        Ok(self.table.write_field(&self.number)?)
    }
}

impl Observer for Tracks<'_> {
    fn observe(&mut self, events: &[Event], _: &[u8]) -> io::Result<()> {
        for event in events {
            let (What::Moved(waypoint), Some(flight)) = (&event.what, event.actor.flight()) else { continue };
            self.table.write_field(escape::text(&self.setup.flights[flight.index()].name).as_bytes())?;
            self.number(format_args!("{}", waypoint.at))?;
            let position = waypoint.point.metres();
            let height_m = self.ground.as_ref().map(|ground| ground.above(position));
            for metres in position.to_array().into_iter().chain(height_m) {
                self.number(format_args!("{metres:.4}"))?;
            }
            self.table.write_record(None::<&[u8]>)?;
        }
        Ok(())
    }
}
