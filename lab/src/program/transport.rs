//! How lines pass to and from a program, wherever it runs.

/// What unet makes of a line that a program has printed.
pub enum Heard {
    /// The program goes on, and is told nothing.
    Noted,
    /// The program waits for this line.
    Reply(Vec<u8>),
    /// The event is over.
    Done,
}

/// Takes each line of a program. An error is what the program did wrong, and ends the event.
pub type Listener<'a> = dyn FnMut(&[u8]) -> Result<Heard, String> + 'a;

/// One running copy of a program: a child process, or an object of the interpreter that has embedded unet.
pub trait Transport: Send {
    /// Tells the program of an event, and passes its lines to the listener until the event is over.
    /// An error continues the sentence "The program …".
    fn exchange(&mut self, event: &[u8], listener: &mut Listener<'_>) -> Result<(), String>;

    /// Forgets what the program logged in earlier runs.
    fn clear_log(&mut self) {}

    /// Ends a program that has failed, and gives the last lines of its log.
    fn stop(&mut self) -> Vec<String> {
        Vec::new()
    }
}

/// Starts a copy of a program in this process.
pub type InProcess = dyn Fn() -> Box<dyn Transport> + Send + Sync;

/// The most that a program may print for one event.
pub(super) const MOST_BYTES: usize = 32 << 20;
pub(super) const MOST_LINES: usize = 100_000;

/// A program's text, made safe to show in a terminal.
pub(super) fn printable(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).trim_end().replace('\t', "    ").replace(char::is_control, "\u{fffd}")
}
