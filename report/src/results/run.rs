//! The results of one run. Several are written as it goes, so the run is flown here.

use std::fs::File;
use std::io;
use std::path::Path;

use unet_lab::error::UNTOUCHED;
use unet_lab::load::Loaded;
use unet_lab::monitor::FlightProgress;
use unet_lab::output::{self, Folder};
use unet_lab::{Context, Error, Result};
use unet_protocol::Event;
use unet_sim::delays::{DelayTotals, Delays};
use unet_sim::trace::{self, FeedError, Reader};
use unet_sim::{Observer, Options, Run, RunError, Setup};

use super::shared_folder::{Author, make_room};
use crate::files::{self, BOTTLENECKS, DELAYS, DETAILS, EDGES, FLIGHTS, REPORT, SUMMARY, TRACE, TRACKS};
use crate::pages::RunPage;
use crate::tables::delays::{self, WaitTable};
use crate::tables::flights;
use crate::tables::tracks::Tracks;

/// What is wanted of a run, besides its summary and its tables of flights.
pub struct Outputs<'a> {
    pub folder: &'a Path,
    pub tracks: bool,
    pub trace: bool,
    pub page: bool,
    /// Tell the monitor of each flight that ends.
    pub progress: bool,
}

/// Flies a scenario, and replaces the results of any earlier run in the folder.
pub fn fly(
    loaded: &Loaded,
    options: Options,
    outputs: &Outputs<'_>,
    context: &Context,
) -> Result<(Run, DelayTotals)> {
    let setup = &loaded.resolved.setup;
    context.check_cancelled()?;
    let folder = Folder::stage(outputs.folder)?;
    let mut recorders = Recorders::start(loaded, outputs, &folder, context)?;
    let options = Options { cancel: Some(context.cancel_flag()), ..options };
    let run =
        unet_sim::run(setup, &loaded.airspace, &context.protocols, &options, &mut recorders.observers());
    let run = run.map_err(|error| match error {
        RunError::Cancelled => Error::interrupted(),
        RunError::Observer(cause) => Error::writing(outputs.folder, cause),
        other => Error::new(other).hint(UNTOUCHED),
    })?;
    let delays = recorders.finish(&run, &folder)?;
    write_tables(&folder, loaded, &run, &delays)?;
    context.check_cancelled()?;
    make_room(outputs.folder, Author::Run, context)?;
    folder.commit(|name| files::OF_RUN.contains(&name))?;
    Ok((run, delays))
}

/// The observers of a run. Each is started, listed and finished here.
struct Recorders<'a> {
    progress: Option<FlightProgress>,
    tracks: Option<Tracks<'a>>,
    trace: Option<trace::Writer<File>>,
    explained: Explained<'a>,
}

/// Works out once why each flight waited, for the table and the page that say so.
struct Explained<'a> {
    delays: Delays<'a>,
    table: Option<WaitTable<'a, File>>,
    page: Option<RunPage<'a>>,
}

impl Observer for Explained<'_> {
    fn observe(&mut self, events: &[Event], encoded: &[u8]) -> io::Result<()> {
        for (flight, waits) in events.iter().filter_map(|event| self.delays.record(event)) {
            if let Some(table) = &mut self.table {
                table.add(flight, &waits)?;
            }
            if let Some(page) = &mut self.page {
                page.waited(flight, &waits);
            }
        }
        self.page.as_mut().map_or(Ok(()), |page| page.observe(events, encoded))
    }
}

impl<'a> Recorders<'a> {
    fn start(loaded: &'a Loaded, outputs: &Outputs<'_>, folder: &Folder, context: &Context) -> Result<Self> {
        let setup = &loaded.resolved.setup;
        let table = WaitTable::new(folder.create(DELAYS)?, setup, loaded.airspace.graph());
        let explained = Explained {
            delays: Delays::new(setup, &loaded.airspace),
            table: Some(table.map_err(|cause| folder.failed(DELAYS, cause))?),
            page: outputs.page.then(|| RunPage::new(setup, &loaded.airspace, &folder.staged(""))),
        };
        let mut recorders = Self { progress: None, tracks: None, trace: None, explained };
        if outputs.tracks {
            let tracks = Tracks::new(folder.create(TRACKS)?, setup);
            recorders.tracks = Some(tracks.map_err(|cause| folder.failed(TRACKS, cause))?);
        }
        if outputs.trace {
            let trace = trace::Writer::new(folder.create(TRACE)?, setup);
            recorders.trace = Some(trace.map_err(|cause| folder.failed(TRACE, cause))?);
        }
        if outputs.progress {
            recorders.progress = Some(FlightProgress::begin(&*context.monitor, setup.flights.len()));
        }
        Ok(recorders)
    }

    fn observers(&mut self) -> Vec<&mut dyn Observer> {
        fn erased(observer: &mut Option<impl Observer>) -> Option<&mut dyn Observer> {
            Some(observer.as_mut()?)
        }
        let Self { progress, tracks, trace, explained } = self;
        [erased(progress), erased(tracks), erased(trace), Some(explained)].into_iter().flatten().collect()
    }

    fn finish(self, run: &Run, folder: &Folder) -> Result<DelayTotals> {
        if let Some(tracks) = self.tracks {
            tracks.finish().map_err(|cause| folder.failed(TRACKS, cause))?;
        }
        if let Some(trace) = self.trace {
            trace.finish(run).map_err(|cause| folder.failed(TRACE, cause))?;
        }
        let Explained { delays, table, page } = self.explained;
        let delays = delays.finish();
        if let Some(table) = table {
            table.finish().map_err(|cause| folder.failed(DELAYS, cause))?;
        }
        if let Some(page) = page {
            folder.write(REPORT, |out| page.write(out, &run.summary, &delays))?;
        }
        Ok(delays)
    }
}

fn write_tables(folder: &Folder, loaded: &Loaded, run: &Run, totals: &DelayTotals) -> Result<()> {
    let setup = &loaded.resolved.setup;
    let graph = loaded.airspace.graph();
    folder.write(FLIGHTS, |out| flights::flights(out, setup, &run.flights))?;
    folder.write(DETAILS, |out| flights::details(out, setup, graph, &run.flights, totals))?;
    folder.write(BOTTLENECKS, |out| delays::bottlenecks(out, totals.bottlenecks(graph)))?;
    folder.write(EDGES, |out| delays::edges(out, graph, totals))?;
    folder.write(SUMMARY, |out| {
        serde_json::to_writer_pretty(&mut *out, &run.summary)?;
        writeln!(out)
    })
}

/// Writes a run's page from its trace, without flying it again. Gives what the trace recorded.
pub fn page_from_trace(trace: &Path, path: &Path, context: &Context) -> Result<(Setup, Run)> {
    let _reading = context.monitor.begin("reading the trace");
    let reader = Reader::open(trace)?;
    if path.canonicalize().ok() == trace.canonicalize().ok() {
        return Err(Error::writing(path, "it is the trace itself"));
    }
    let setup = Setup::clone(reader.setup());
    let air =
        unet_sim::airspace(&setup).map_err(|error| Error::new(format!("{}: {error}", trace.display())))?;
    let page = Some(RunPage::new(&setup, &air, &std::env::temp_dir()));
    let mut explained = Explained { delays: Delays::new(&setup, &air), table: None, page };
    let run = reader.feed(&mut [&mut explained]).map_err(|error| match error {
        FeedError::Trace(error) => error.into(),
        FeedError::Observer(cause) => Error::writing(path, cause),
    })?;
    context.check_cancelled()?;
    if let (true, Some(folder)) = (path.ends_with(REPORT), path.parent()) {
        make_room(folder, Author::Run, context)?;
    }
    let page = explained.page.expect("it was given one");
    let delays = explained.delays.finish();
    output::file(path, |out| page.write(out, &run.summary, &delays))?;
    Ok((setup, run))
}
