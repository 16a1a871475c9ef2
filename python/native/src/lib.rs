//! `unet._native`, the compiled part of the Python package. `_native.pyi` declares it for Python.

#![cfg(feature = "extension")]

mod player;
mod progress;

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use unet::Protocols;
use unet::embedded::{self, Caller, Verdict};
use unet_lab::Executable;

use self::progress::{Progress, SharedMonitor};

/// As the command's. Python's own allocations do not go through it.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// The fields of an [`Executable`].
type Installation = (PathBuf, Vec<OsString>, Vec<PathBuf>);

fn executable((program, arguments, code): Installation) -> Executable {
    Executable { program, arguments, code }
}

/// A `unet.Error`.
fn exception(py: Python<'_>, error: unet_lab::Error) -> PyErr {
    let class = py.import("unet._errors").and_then(|errors| errors.getattr("Error"));
    match class.and_then(|class| class.call1((error.message, error.hint))) {
        Ok(raised) => PyErr::from_value(raised),
        Err(other) => other,
    }
}

/// One command. One thread executes it, while another watches it and may cancel it.
#[pyclass(frozen, module = "unet._native")]
struct Job(Arc<Progress>);

#[pymethods]
impl Job {
    #[new]
    fn new() -> Self {
        Self(Arc::default())
    }

    /// Gives the verdict, the standard output and the standard error.
    fn execute(
        &self,
        py: Python<'_>,
        arguments: Vec<OsString>,
        installation: Installation,
        players: Vec<(String, Py<PyAny>)>,
    ) -> PyResult<(&'static str, Vec<u8>, Vec<String>)> {
        let outcome = py.detach(|| {
            let caller = Caller {
                monitor: Box::new(SharedMonitor(self.0.clone())),
                executable: executable(installation),
                in_process: players.into_iter().map(|(name, make)| (name, player::starter(make))).collect(),
            };
            embedded::execute(arguments, caller)
        });
        let (verdict, printed) = outcome.map_err(|error| exception(py, error))?;
        let verdict = match verdict {
            Verdict::Held => "held",
            Verdict::Violated => "violated",
            Verdict::Diverged => "diverged",
        };
        Ok((verdict, printed.output, printed.notes))
    }

    fn cancel(&self) {
        self.0.cancel();
    }

    fn take_notes(&self) -> Vec<String> {
        self.0.take_notes()
    }

    fn status(&self) -> String {
        self.0.status()
    }
}

#[pyfunction]
fn main(py: Python<'_>, arguments: Vec<OsString>, installation: Installation) -> u8 {
    py.detach(|| embedded::main(&Protocols::builtin(), arguments, Some(executable(installation))))
}

#[pyfunction]
fn write_tracks(py: Python<'_>, trace: PathBuf, path: PathBuf) -> PyResult<()> {
    let written = py.detach(|| unet_report::results::tracks::from_trace(&trace, &path));
    written.map_err(|error| exception(py, error))
}

#[pyfunction]
fn stop_programs() {
    unet_lab::program::stop_all();
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<Job>()?;
    module.add_function(wrap_pyfunction!(main, module)?)?;
    module.add_function(wrap_pyfunction!(stop_programs, module)?)?;
    module.add_function(wrap_pyfunction!(write_tracks, module)?)?;
    module.add_function(wrap_pyfunction!(player::ask, module)?)
}
