//! End-to-end tests through the command.
//! They are modules of one binary, since each binary takes long to link.

mod campaign;
mod capacity;
mod changes;
mod clocks;
mod closures;
mod dynamics;
mod explore;
mod export;
mod first_come;
mod flight_faults;
mod flown;
mod geozones;
mod handover;
mod heights;
mod help;
mod hosting;
mod independent;
#[cfg(unix)]
mod interrupts;
mod lanes;
mod library;
mod maps;
mod message_faults;
mod missions;
mod operators;
mod overload;
mod policies;
mod programs;
mod protocols;
mod reference;
mod replay;
mod report;
mod requests;
mod risk;
mod routing;
mod run;
mod sandbox;
mod scenarios;
mod stored;
mod swaps;
mod tutorial;
mod variants;
mod variants_at_random;
mod verdict;
mod weather;
