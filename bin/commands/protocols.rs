//! `unet protocols`

use super::Verdict;
use crate::context::Context;
use crate::error::Result;
use crate::terminal;

/// List the negotiation protocols, one name a line
#[derive(clap::Args)]
#[command(after_help = "\
Example:
  unet run paper-flown --set router.protocol=NAME")]
pub struct Args {}

pub fn execute(_: Args, context: &Context) -> Result<Verdict> {
    terminal::stream(|out| context.protocols.names().try_for_each(|name| writeln!(out, "{name}")))?;
    Ok(Verdict::Held)
}
