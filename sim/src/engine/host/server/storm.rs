//! Tells when an actor's messages multiply without end.
//!
//! Where messages are limited, such a storm ends the run, whatever faults excuse it. It would take all memory
//! before its checker could report it.

use unet_protocol::Time;

use crate::engine::RunConfig;

/// So many messages to each sNet and router in each timeout are steady repeats, however long they go on.
const STEADY_RATE: u64 = 16;
/// How many more an actor may send, beside ten times the limit for every flight.
const MOST_SURPLUS: u64 = 300_000;

#[derive(Default)]
pub(super) struct StormGauge {
    /// The protocol's own messages beyond the steady rate, in all the actor's lives.
    surplus: u64,
    /// When the last was sent, in whole timeouts.
    period: i64,
}

impl StormGauge {
    /// Counts a message. In a storm, gives the surplus that has been passed.
    pub fn count(&mut self, config: &RunConfig, now: Time) -> Option<u64> {
        let setup = &config.setup;
        let checks = &setup.scenario.checks;
        let limit = checks.message_limit(true).max(checks.message_limit(false))?;
        let period = now.micros().div_euclid(config.rules.timeout().micros());
        let periods = period.abs_diff(std::mem::replace(&mut self.period, period));
        let peers = setup.network.sectors.len() as u64 + u64::from(setup.scenario.router.count);
        self.surplus = self.surplus.saturating_sub(periods.saturating_mul(STEADY_RATE * peers)) + 1;
        let most = MOST_SURPLUS + 10 * limit * setup.flights.len() as u64;
        (self.surplus > most).then_some(most)
    }
}

#[cfg(test)]
mod tests {
    use unet_actors::Protocols;

    use super::*;
    use crate::scenario::Source;

    /// The paper's network has four sNets and a router.
    #[test]
    fn steady_repeats_are_no_storm_and_more_than_those_are() {
        let text = "network.preset = 'paper'\ndemand.flights = 1\nchecks.messages_per_booking = 100";
        let setup = Source::parse("test", text).unwrap().resolve().unwrap().setup;
        let air = crate::airspace(&setup).unwrap();
        let config = RunConfig::new(&setup, &air, &Protocols::builtin(), &Default::default()).unwrap();
        for (each_timeout, expected) in [(80, None), (120, Some(301_000))] {
            let mut gauge = StormGauge::default();
            let mut times =
                (0..1_000_000).map(|sent| Time::ZERO + config.rules.timeout() * (sent / each_timeout));
            assert_eq!(times.find_map(|now| gauge.count(&config, now)), expected);
        }
    }
}
