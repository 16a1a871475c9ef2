//! The program that is doing the work: the `unet` command, or an interpreter that has loaded unet.

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::Command;

#[derive(Clone, Debug)]
pub struct Executable {
    /// With `arguments`, it starts a `unet` command that has the caller's own protocols.
    pub program: PathBuf,
    pub arguments: Vec<OsString>,
    /// The files that hold the simulator and those protocols.
    pub code: Vec<PathBuf>,
}

impl Executable {
    /// This process's own file. On Linux the path still leads to it after a rebuild has replaced it.
    pub fn current() -> Option<Self> {
        let running = PathBuf::from("/proc/self/exe");
        let program = if running.exists() { running } else { std::env::current_exe().ok()? };
        Some(Self { code: vec![program.clone()], program, arguments: Vec::new() })
    }

    /// A fresh process, which still needs its subcommand.
    pub fn command(&self) -> Command {
        let mut command = Command::new(&self.program);
        command.args(&self.arguments);
        command
    }
}
