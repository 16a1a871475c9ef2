//! `unet trace`

use std::collections::BTreeSet;
use std::io::{self, Write};

use unet_protocol::{ActorId, Event, FlightId, Time, What};
use unet_sim::Setup;
use unet_sim::scenario::words::suggest;
use unet_sim::trace::Reader;

use super::Verdict;
use crate::arguments::TraceArgs;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::narrate::{self, Narrator};
use crate::terminal::{self, one_line};

/// Print the messages of a trace, by flight, actor, time or kind
#[derive(clap::Args)]
#[command(after_help = "\
`->` is a message as it is handled, and `-x` one that is lost. An event must pass every filter given.

Examples:
  unet trace out/run.trace --flight 17 --skip report
  unet trace out/run.trace --actor snet:2 --from 60 --until 65 --notes
  unet trace out/run.trace --kind commit,committed --json")]
pub struct Args {
    #[command(flatten)]
    trace: TraceArgs,
    /// Only events about this flight (repeatable)
    #[arg(long, value_name = "NAME")]
    flight: Vec<String>,
    /// Only events at, from or to this actor: snet:2, router:1, uav:17, or every snet, router or uav (repeatable)
    #[arg(long, value_name = "NAME")]
    actor: Vec<String>,
    /// Only events at or after this time
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true, value_parser = seconds)]
    from: Option<Time>,
    /// Only events at or before this time
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true, value_parser = seconds)]
    until: Option<Time>,
    /// Only these kinds of message or note
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    kind: Vec<String>,
    /// Leave out these kinds
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    skip: Vec<String>,
    /// Also print the notes of what actors and faults did: bookings, care, crashes, outcomes
    #[arg(long)]
    notes: bool,
    /// Also print the UAVs' true positions
    #[arg(long)]
    positions: bool,
    /// Do not shorten lists and plans
    #[arg(long)]
    full: bool,
    /// Print one JSON object a line, in full
    #[arg(long)]
    json: bool,
}

fn seconds(text: &str) -> Result<Time, &'static str> {
    let number = text.parse().ok().filter(|number: &f64| number.is_finite());
    number.map(Time::from_secs).ok_or("write a number of seconds, such as 62.5")
}

pub fn execute(args: Args, context: &Context) -> Result<Verdict> {
    let mut reader = Reader::open(&args.trace.path())?;
    let setup = reader.setup().clone();
    let mut filter = Filter::new(&args, &setup)?;
    let narrator = Narrator::new(&setup, &context.protocols);
    let narrator = if args.full { narrator.in_full() } else { narrator };
    // `None` if whoever reads the output stops early.
    let mut ended = None;
    terminal::stream(|out| {
        ended = Some(print(out, &mut reader, &mut filter, &narrator)?);
        Ok(())
    })?;
    if let Some(printed) = ended.transpose()? {
        reader.finish()?;
        filter.explain(printed);
    }
    Ok(Verdict::Held)
}

/// Gives the number printed, or the fault in the trace that came after them.
fn print(
    out: &mut dyn Write,
    reader: &mut Reader,
    filter: &mut Filter<'_>,
    narrator: &Narrator<'_>,
) -> io::Result<Result<u64>> {
    let mut printed = 0;
    for number in 1.. {
        let event = match reader.next_event() {
            Ok(Some(event)) if filter.args.until.is_none_or(|until| event.at <= until) => event,
            Ok(_) => break,
            Err(error) => return Ok(Err(error.into())),
        };
        if filter.passes(&event) {
            let line = if filter.args.json {
                narrator.json(number, &event).to_string()
            } else {
                narrator.line(&event)
            };
            writeln!(out, "{line}")?;
            printed += 1;
        }
    }
    Ok(Ok(printed))
}

struct Filter<'a> {
    args: &'a Args,
    flights: BTreeSet<FlightId>,
    actors: BTreeSet<ActorId>,
    /// The kinds of the events that passed the other filters.
    kinds_seen: BTreeSet<String>,
}

impl<'a> Filter<'a> {
    fn new(args: &'a Args, setup: &Setup) -> Result<Self> {
        if args.from.zip(args.until).is_some_and(|(from, until)| from > until) {
            return Err(Error::new("--from is later than --until"));
        }
        let flights = args.flight.iter().map(|name| flight(setup, name)).collect::<Result<_>>()?;
        let actors = args.actor.iter().map(|name| actors(setup, name)).collect::<Result<Vec<_>>>()?;
        Ok(Self {
            args,
            flights,
            actors: actors.into_iter().flatten().collect(),
            kinds_seen: BTreeSet::new(),
        })
    }

    fn passes(&mut self, event: &Event) -> bool {
        let args = self.args;
        let (parties, shown) = match event.what {
            What::Received { from, .. } => ([from, event.actor], true),
            What::Lost { from, to, .. } => ([from, to], true),
            What::Moved(_) => ([event.actor; 2], args.positions),
            What::Note(_) => ([event.actor; 2], args.notes),
        };
        let aimed = args.from.is_none_or(|from| event.at >= from)
            && (args.actor.is_empty() || parties.iter().any(|actor| self.actors.contains(actor)))
            && (args.flight.is_empty()
                || narrate::flight(event).is_some_and(|id| self.flights.contains(&id)));
        if !aimed || !shown && args.kind.is_empty() {
            return false;
        }
        let kind = narrate::kind(event);
        let passes = (args.kind.is_empty() || args.kind.contains(&kind)) && !args.skip.contains(&kind);
        self.kinds_seen.insert(kind);
        passes
    }

    /// A protocol may have any kinds, so a mistyped one shows only at the end.
    fn explain(&self, printed: u64) {
        let unseen = self.args.kind.iter().filter(|kind| !self.kinds_seen.contains(*kind));
        for kind in unseen.filter(|_| !self.kinds_seen.is_empty()) {
            let hint = suggest(kind, self.kinds_seen.iter().map(String::as_str));
            terminal::note(one_line(&format!("warning: none is of the kind `{kind}`; {hint}")));
        }
        if printed == 0 {
            terminal::note("no event passes these filters");
        }
    }
}

fn flight(setup: &Setup, name: &str) -> Result<FlightId> {
    let names = || setup.flights.iter().map(|flight| flight.name.as_str());
    let found = names().position(|known| known == name).map(|index| FlightId(index as u32));
    found.ok_or_else(|| {
        Error::new(format!("--flight {name}: the trace has no such flight"))
            .hint(one_line(&suggest(name, names())))
    })
}

fn actors(setup: &Setup, name: &str) -> Result<Vec<ActorId>> {
    let names: Vec<String> = setup.actors().map(|actor| setup.actor_name(actor)).collect();
    let meant = |known: &str| known == name || known.split(':').next() == Some(name);
    let found: Vec<_> = setup.actors().zip(&names).filter(|pair| meant(pair.1)).map(|pair| pair.0).collect();
    if found.is_empty() {
        let hint = one_line(&suggest(name, names.iter().map(String::as_str)));
        return Err(Error::new(format!("--actor {name}: the trace has no such actor")).hint(hint));
    }
    Ok(found)
}
