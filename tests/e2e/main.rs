//! End-to-end tests through the command. They are modules of one binary, since each binary takes long to link.

mod help;
mod independent;
mod protocols;
mod reference;
mod run;
mod sandbox;
mod scenarios;
