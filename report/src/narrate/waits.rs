//! The causes of delay, in words.

use unet_sim::Setup;
use unet_sim::delays::{Barrier, ByCause, Cause, Wait};

/// What there is to say of a wait besides its place and the flight that was in the way.
pub fn detail(setup: &Setup, wait: &Wait) -> Option<String> {
    match wait.cause {
        Cause::Closure { barrier, .. } => Some(barrier_name(setup, barrier)),
        Cause::Traffic { .. } if wait.stretches > 1 => {
            Some(format!("the last of {} in turn", wait.stretches))
        }
        _ => None,
    }
}

fn barrier_name(setup: &Setup, barrier: Barrier) -> String {
    match barrier {
        Barrier::Fault(index) => match setup.scenario.faults.get(index as usize) {
            Some(fault) => fault.describe(index as usize),
            None => "a closure".into(),
        },
        Barrier::Geozone(zone) => setup.network.geozone_name(zone),
        Barrier::Hours => "outside its hours".into(),
        Barrier::Stray(flight) => format!("kept clear for flight {}", setup.flights[flight.index()].name),
    }
}

/// Such as "31%". What is not nothing, or not all, does not read so.
pub fn percent(share: f64) -> String {
    match share {
        _ if share > 0.0 && share < 0.005 => "<1%".into(),
        _ if (0.995..1.0 - 1e-9).contains(&share) => ">99%".into(),
        _ => format!("{:.0}%", 100.0 * share),
    }
}

/// Such as "traffic 92%, negotiation 8%", the largest first.
pub fn shares(shares: ByCause<f64>) -> String {
    let mut named: Vec<_> = shares.named().into_iter().filter(|cause| cause.1 > 0.0).collect();
    named.sort_by(|a, b| b.1.total_cmp(&a.1));
    named.iter().map(|&(name, share)| format!("{name} {}", percent(share))).collect::<Vec<_>>().join(", ")
}
