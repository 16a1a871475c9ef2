//! Inputs a second through the kernel, with handlers that do nothing but pass a token on, against a bare
//! heap.
//!
//! Each of 20,000 actors alternates a timer of random length with a message to a random actor. Prints JSON.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::hint::black_box;
use std::sync::Arc;
use std::time::Instant;

use unet_actors::{Actor, Factory, Input, Outbox, Protocols, Shared, Timer};
use unet_protocol::{Message, RouterId, SectorId, Span, Time};
use unet_sim::scenario::Source;

const ACTORS: u32 = 20_000;
const UNTIL: Time = Time::from_micros(300_000_000);
const LATENCY: Span = Span::from_micros(50_000);

/// A number below `bound`, from a linear congruential generator that costs next to nothing.
fn draw(state: &mut u64, bound: u32) -> u32 {
    *state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
    (((*state >> 32) * u64::from(bound)) >> 32) as u32
}

fn pause(state: &mut u64) -> Span {
    Span::from_micros(draw(state, 2_000_000).into())
}

struct Relay(u64);

impl Actor for Relay {
    fn handle(&mut self, now: Time, input: Input<'_>, out: &mut Outbox) {
        match input {
            _ if now >= UNTIL => {}
            Input::Timer(_) => out.send(SectorId(draw(&mut self.0, ACTORS)), Message::Land { sortie: 0 }),
            _ => out.timer(pause(&mut self.0), Timer::Housekeeping),
        }
    }
}

struct Relays;

impl Factory for Relays {
    fn router(
        &self,
        _: Shared,
        _: RouterId,
        _: Option<Box<dyn unet_actors::RouterPolicy>>,
    ) -> Box<dyn Actor> {
        Box::new(Relay(u64::MAX))
    }

    fn snet(&self, _: Shared, id: SectorId) -> Box<dyn Actor> {
        Box::new(Relay(id.0.into()))
    }

    fn describe(&self, _: &[u8]) -> Option<serde_json::Value> {
        None
    }

    fn kinds(&self) -> Option<&[&str]> {
        None
    }
}

fn kernel() -> Result<f64, Box<dyn std::error::Error>> {
    let text = "network.preset = 'paper'\ndemand.flights = 0\nrouter.protocol = 'relay'";
    let mut setup = Source::parse("relay", text)?.resolve()?.setup;
    Arc::make_mut(&mut setup.network).sectors = (0..ACTORS).map(|number| number.to_string()).collect();
    let air = unet_sim::airspace(&setup)?;
    let protocols = Protocols::builtin().with_factory("relay", Arc::new(Relays));
    let start = Instant::now();
    let inputs = unet_sim::run_unrecorded(&setup, &air, &protocols)?;
    Ok(inputs as f64 / start.elapsed().as_secs_f64())
}

/// The same traffic in the same order, with no actors, links or log.
fn bare_heap() -> f64 {
    let start = Instant::now();
    let mut actors: Vec<(u64, u32)> = (0..ACTORS).map(|id| (id.into(), 0)).collect();
    let mut heap: BinaryHeap<_> = (0..ACTORS).map(|id| Reverse((Time::ZERO, id, 0, id, false))).collect();
    let mut inputs = 0u64;
    while let Some(Reverse((now, _, _, me, is_timer))) = heap.pop() {
        inputs += 1;
        if now < UNTIL {
            let (state, sequence) = &mut actors[me as usize];
            *sequence += 1;
            let (after, to) = if is_timer { (LATENCY, draw(state, ACTORS)) } else { (pause(state), me) };
            heap.push(Reverse((now + after, me, *sequence, to, !is_timer)));
        }
    }
    black_box(inputs) as f64 / start.elapsed().as_secs_f64()
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("{}", serde_json::json!({ "kernel": kernel()?, "heap": bare_heap() }));
    Ok(())
}
