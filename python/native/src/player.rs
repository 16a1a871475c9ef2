//! A protocol's Python classes, played on the simulator's own thread.
//!
//! They exchange the same JSON lines as in a child process, but by function calls: unet calls the player with
//! an event, and the player calls [`ask`] when it needs a result.

use std::sync::Arc;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;
use scoped_tls_hkt::scoped_thread_local;
use unet_lab::program::{Heard, InProcess, Listener, Transport};

// The listener borrows the actor for one event, and no Python object may hold a borrow.
scoped_thread_local!(static mut HEAR: for<'a> &'a mut (dyn FnMut(&[u8]) -> Option<Vec<u8>> + 'a));

/// Passes a player's lines to the event under way, and gives the reply to the last of them.
#[pyfunction]
pub fn ask(lines: &[u8]) -> PyResult<Vec<u8>> {
    let reply = if HEAR.is_set() { HEAR.with(|hear| hear(lines)) } else { None };
    reply.ok_or_else(|| PyRuntimeError::new_err("unet has refused a call, or no event is under way"))
}

/// `make` gives a new callable for each run. That takes an event's line, and gives the lines that it has not
/// passed to [`ask`], and what it raised if anything.
pub fn starter(make: Py<PyAny>) -> Arc<InProcess> {
    Arc::new(move || {
        let play = Python::attach(|py| make.call0(py).map_err(|error| format!("cannot be started: {error}")));
        Box::new(Player(play))
    })
}

struct Player(Result<Py<PyAny>, String>);

impl Transport for Player {
    fn exchange(&mut self, event: &[u8], listener: &mut Listener<'_>) -> Result<(), String> {
        let play = self.0.as_ref().map_err(String::clone)?;
        // It stands even if the protocol catches the exception that `ask` raises.
        let mut ending = None;
        let mut hear = |lines: &[u8]| {
            for line in lines.split_inclusive(|&byte| byte == b'\n') {
                if ending.is_some() {
                    break;
                }
                match listener(line) {
                    Ok(Heard::Noted) => {}
                    Ok(Heard::Reply(reply)) => return Some(reply),
                    Ok(Heard::Done) => ending = Some(Ok(())),
                    Err(cause) => ending = Some(Err(cause)),
                }
            }
            None
        };
        let raised = Python::attach(|py| {
            let played = HEAR.set(&mut hear, || play.bind(py).call1((PyBytes::new(py, event),)));
            match played.and_then(|played| played.extract::<(PyBackedBytes, Option<String>)>()) {
                Ok((lines, raised)) => {
                    hear(&lines);
                    raised
                }
                Err(error) => Some(error.to_string()),
            }
        });
        ending.unwrap_or_else(|| Err(format!("raised {}", raised.unwrap_or_default())))
    }
}
