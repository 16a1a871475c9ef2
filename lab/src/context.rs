//! What every piece of work is given.

use std::fmt::Display;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use unet_actors::Protocols;
use xxhash_rust::xxh3::Xxh3;

use crate::error::{Error, Result};
use crate::executable::Executable;
use crate::monitor::Monitor;
use crate::program::{Program, Programs, sources};

pub struct Context {
    /// The caller's own, and one for each of `programs`.
    pub protocols: Protocols,
    pub programs: Programs,
    pub monitor: Box<dyn Monitor>,
    /// For making a run in a fresh process, and for telling one build's stored runs from another's.
    pub executable: Option<Executable>,
    allowed: Vec<Arc<Program>>,
}

impl Context {
    pub fn new(protocols: &Protocols, programs: Programs, monitor: Box<dyn Monitor>) -> Result<Self> {
        let (protocols, allowed) = programs.add_to(protocols)?;
        Ok(Self { protocols, programs, monitor, executable: None, allowed })
    }

    /// A hash of the simulator's code and the programs', which tells when a protocol has been edited.
    pub(crate) fn build(&self) -> String {
        let own = self.executable.iter().flat_map(|executable| executable.code.clone());
        let programs = self.allowed.iter().flat_map(|program| sources(&program.command));
        let mut hash = Xxh3::new();
        for file in own.chain(programs) {
            hash.update(&std::fs::read(file).unwrap_or_default());
        }
        format!("{:016x}", hash.digest())
    }

    /// For after the work. Whoever gives a program believes that the verdict is about it.
    pub fn warn_of_unused_programs(&self) {
        for Program { name, is_used, .. } in self.allowed.iter().map(Arc::as_ref) {
            if !is_used.load(Ordering::Relaxed) {
                self.warn(format!(
                    "the program `{name}` was not used: to run it, add --set router.protocol={name}"
                ));
            }
        }
    }

    pub fn warn(&self, warning: impl Display) {
        self.monitor.note(&format!("warning: {warning}"));
    }

    /// For a run's options.
    pub fn cancel_flag(&self) -> Arc<AtomicBool> {
        Arc::clone(self.monitor.cancel_flag())
    }

    pub fn is_cancelled(&self) -> bool {
        self.monitor.cancel_flag().load(Ordering::Relaxed)
    }

    /// An error if the caller has cancelled the work.
    pub fn check_cancelled(&self) -> Result<()> {
        if self.is_cancelled() { Err(Error::interrupted()) } else { Ok(()) }
    }
}
