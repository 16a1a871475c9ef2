//! The JSON that passes to and from one copy of a program. It is the same over every transport, and so is
//! the run.

use serde::de::DeserializeOwned;
use serde_json::Value;

use super::child::Child;
use super::transport::{Heard, MOST_BYTES, MOST_LINES, Transport, printable};
use super::{Program, sealed};

pub(super) struct Conversation {
    /// Such as "program `mine` (python3 mine.py)".
    title: String,
    transport: Box<dyn Transport>,
    is_stopped: bool,
    /// It takes questions and answers sealed.
    is_sealed: bool,
    /// The id of the last event.
    events: u64,
}

/// The start of a program's line, in quotes.
pub(super) fn quoted(line: &[u8]) -> String {
    let shown = line.len().min(200);
    format!("`{}{}`", printable(&line[..shown]), if shown < line.len() { "…" } else { "" })
}

/// `None` for a blank line.
fn parse<T: DeserializeOwned>(line: &[u8], is_sealed: bool) -> Result<Option<T>, String> {
    let text = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line).trim_ascii();
    if text.is_empty() {
        return Ok(None);
    }
    // A message's body is only passed on, so it is quicker to open once it is text again.
    let must_open = is_sealed && !text.starts_with(br#"{"call":"send","#);
    let text = if must_open { sealed::open(text) } else { text.into() };
    serde_json::from_slice(&text).or_else(|_| parse_in_two_steps(&text, line)).map(Some)
}

/// This slower way tells wrong JSON from a wrong call, and takes the last of a key that is repeated.
fn parse_in_two_steps<T: DeserializeOwned>(text: &[u8], line: &[u8]) -> Result<T, String> {
    let json: Value = serde_json::from_slice(text).map_err(|error| {
        format!("printed {}, which is not JSON ({error}); log to standard error", quoted(line))
    })?;
    T::deserialize(json).map_err(|error| format!("printed {}: {error}", quoted(line)))
}

/// The line that gives a call's result, which is JSON already.
pub(super) fn reply(result: &str) -> Heard {
    Heard::Reply([br#"{"result":"#, result.as_bytes(), b"}"].concat())
}

impl Conversation {
    pub fn start(program: &Program) -> Result<Self, String> {
        let (title, transport) = match &program.in_process {
            Some(start) => (format!("protocol `{}`", program.name), start()),
            None => {
                let title = format!("program `{}` ({})", program.name, program.command.join(" "));
                let child = Child::spawn(program);
                let child = child.map_err(|error| format!("{title} cannot be started: {error}"))?;
                (title, Box::new(child) as Box<dyn Transport>)
            }
        };
        Ok(Self { title, transport, is_stopped: false, is_sealed: false, events: 0 })
    }

    pub fn is_stopped(&self) -> bool {
        self.is_stopped
    }

    /// From here on, a program that has had other runs looks like one that has not.
    pub fn begin_run(&mut self, is_sealed: bool) {
        self.is_sealed = is_sealed;
        self.events = 0;
        self.transport.clear_log();
    }

    pub fn next_id(&mut self) -> u64 {
        self.events += 1;
        self.events
    }

    /// Sends an event, which is JSON already. Gives `hear` each line that is not blank, parsed and as it was
    /// printed, until the event is over.
    pub fn exchange<T: DeserializeOwned>(
        &mut self,
        event: &[u8],
        mut hear: impl FnMut(T, &[u8]) -> Result<Heard, String>,
    ) -> Result<(), String> {
        let is_sealed = self.is_sealed;
        let mut lines = 0;
        let mut bytes = 0;
        let mut listener = |line: &[u8]| {
            lines += 1;
            bytes += line.len();
            if lines > MOST_LINES || bytes > MOST_BYTES {
                return Err(format!(
                    "printed more than {MOST_LINES} lines or {} MiB for one event",
                    MOST_BYTES >> 20
                ));
            }
            let Some(parsed) = parse(line, is_sealed)? else { return Ok(Heard::Noted) };
            Ok(match hear(parsed, line)? {
                Heard::Reply(reply) if is_sealed => Heard::Reply(sealed::seal(&reply)),
                heard => heard,
            })
        };
        if is_sealed {
            self.transport.exchange(&sealed::seal(event), &mut listener)
        } else {
            self.transport.exchange(event, &mut listener)
        }
    }

    /// For an event that is answered by one line. Gives that, parsed and [`quoted`].
    pub fn ask(&mut self, event: &Value) -> Result<(Value, String), String> {
        let mut answer = Default::default();
        self.exchange(event.to_string().as_bytes(), |parsed, line| {
            answer = (parsed, quoted(line));
            Ok(Heard::Done)
        })?;
        Ok(answer)
    }

    /// Stops the program, and gives the whole error.
    pub fn fail(&mut self, cause: &str) -> String {
        self.is_stopped = true;
        let tail: String = self.transport.stop().iter().map(|line| format!("\n  {line}")).collect();
        let heading = if tail.is_empty() { "" } else { "\nthe end of its standard error:" };
        format!("{} {}{heading}{tail}", self.title, printable(cause.as_bytes()))
    }
}
