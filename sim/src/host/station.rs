//! The machine that an sNet or router runs on: its durable store and clock, and its crashes, pauses and queue.

use std::collections::VecDeque;
use std::sync::Arc;

use unet_actors::{Actor, Effect, Input, Outbox, Store};
use unet_protocol::{Closure, Loss, Note, Role, Span, Time};

use super::queue::Work;
use super::turn::Turn;
use crate::faults::{FaultKind, FaultSpec, Start};

const DEFAULT_QUEUE: u32 = 10_000;

#[derive(Default)]
pub(super) struct Station {
    /// `None` while it is down.
    actor: Option<Box<dyn Actor>>,
    life: u32,
    store: Store,
    /// Writes under way and what waits for them, each with the time that it happens.
    unsynced: VecDeque<(Time, Effect)>,
    /// The faults in force, by place in the schedule, each with the time that it began.
    faults: Vec<(usize, Time)>,
    /// What a paused or slow actor has yet to handle.
    backlog: VecDeque<Waiting>,
    serving: bool,
    closures: Vec<Arc<Closure>>,
}

enum Waiting {
    Work(Work),
    Closure(Arc<Closure>),
}

impl Station {
    pub fn work(&mut self, work: Work, turn: &mut Turn<'_>, out: &mut Outbox) {
        match work {
            Work::Start => self.start(false, turn, out),
            Work::Fault { place, active } => self.fault(place, active, turn, out),
            Work::Timer { life, .. } | Work::Flush { life } | Work::Serve { life } if life != self.life => {}
            Work::Flush { .. } => {
                while let Some((_, effect)) = self.unsynced.pop_front_if(|(at, _)| *at <= turn.now) {
                    self.apply(effect, turn);
                }
            }
            Work::Serve { .. } => {
                self.serving = false;
                if self.fault_of(FaultKind::Pause, turn).is_none()
                    && let Some(waiting) = self.backlog.pop_front()
                {
                    self.handle(waiting, turn, out);
                }
                self.serve(turn, out);
            }
            Work::Deliver { from, message, .. } if self.actor.is_none() => {
                turn.lose(from, turn.me, Loss::ReceiverDown, message)
            }
            Work::Deliver { from, message, .. } if self.is_full(turn) => {
                turn.lose(from, turn.me, Loss::QueueFull, message)
            }
            _ => self.take_in(Waiting::Work(work), turn, out),
        }
    }

    fn fault_of<'a>(&self, kind: FaultKind, turn: &Turn<'a>) -> Option<&'a FaultSpec> {
        let faults = &turn.stage.schedule.faults;
        self.faults.iter().rev().map(|&(place, _)| &faults[place].spec).find(|spec| spec.kind == kind)
    }

    fn hindrance<'a>(&self, turn: &Turn<'a>) -> Option<&'a FaultSpec> {
        self.fault_of(FaultKind::Pause, turn).or(self.fault_of(FaultKind::Slow, turn))
    }

    fn is_full(&self, turn: &Turn<'_>) -> bool {
        self.hindrance(turn)
            .is_some_and(|fault| self.backlog.len() >= fault.queue.unwrap_or(DEFAULT_QUEUE) as usize)
    }

    /// A slow actor queues only messages. A paused one queues everything.
    fn take_in(&mut self, waiting: Waiting, turn: &mut Turn<'_>, out: &mut Outbox) {
        let is_message = matches!(waiting, Waiting::Work(Work::Deliver { .. }));
        match self.hindrance(turn) {
            Some(fault) if is_message || fault.kind == FaultKind::Pause => {
                self.backlog.push_back(waiting);
                self.serve(turn, out);
            }
            _ => self.handle(waiting, turn, out),
        }
    }

    /// Works through the backlog as fast as the faults in force allow.
    fn serve(&mut self, turn: &mut Turn<'_>, out: &mut Outbox) {
        match self.hindrance(turn) {
            None => std::mem::take(&mut self.backlog)
                .into_iter()
                .for_each(|waiting| self.handle(waiting, turn, out)),
            Some(&FaultSpec { service_ms: Some(service_ms), .. })
                if !self.serving && !self.backlog.is_empty() =>
            {
                self.serving = true;
                turn.later(Span::from_millis(service_ms), Work::Serve { life: self.life });
            }
            Some(_) => {}
        }
    }

    fn handle(&mut self, waiting: Waiting, turn: &mut Turn<'_>, out: &mut Outbox) {
        match waiting {
            Waiting::Work(Work::Deliver { from, sent, copy, message }) => {
                self.run(Input::Message(from, &message), turn, out);
                turn.received(from, sent, copy, message);
            }
            Waiting::Work(Work::Timer { timer, .. }) => self.run(Input::Timer(&timer), turn, out),
            Waiting::Closure(closure) => self.run(Input::Closure(&closure), turn, out),
            Waiting::Work(_) => {}
        }
        self.carry_out(turn, out);
    }

    /// What its clock shows, and how fast that runs.
    fn clock(&self, turn: &Turn<'_>) -> (Time, f64) {
        self.faults.iter().fold((turn.now, 1.0), |(shown, rate), &(place, since)| {
            match &turn.stage.schedule.faults[place].spec {
                spec if spec.kind == FaultKind::Clock => {
                    let drift = spec.drift_ppm.unwrap_or(0.0) / 1e6;
                    (
                        shown
                            + Span::from_secs(
                                spec.offset_s.unwrap_or(0.0) + drift * (turn.now - since).secs(),
                            ),
                        (rate + drift).max(0.5),
                    )
                }
                _ => (shown, rate),
            }
        })
    }

    fn run(&mut self, input: Input<'_>, turn: &mut Turn<'_>, out: &mut Outbox) {
        let (now, _) = self.clock(turn);
        if let Some(actor) = &mut self.actor {
            turn.output.inputs += 1;
            actor.handle(now, input, out);
        }
    }

    fn carry_out(&mut self, turn: &mut Turn<'_>, out: &mut Outbox) {
        for effect in out.effects.drain(..) {
            let last = self.unsynced.back().map(|(at, _)| *at);
            let when = match effect {
                Effect::Write { .. } if turn.stage.write_time > Span::ZERO => {
                    Some(turn.now + turn.stage.write_time)
                }
                Effect::Send { synced: true, .. } | Effect::Note { synced: true, .. } => last,
                _ => None,
            };
            let Some(when) = when else {
                self.apply(effect, turn);
                continue;
            };
            if last != Some(when) {
                turn.later(when - turn.now, Work::Flush { life: self.life });
            }
            self.unsynced.push_back((when, effect));
        }
    }

    fn apply(&mut self, effect: Effect, turn: &mut Turn<'_>) {
        match effect {
            Effect::Send { to, message, .. } => turn.send(to, message),
            Effect::Note { note, .. } => turn.note(note),
            Effect::Timer { after, timer } => {
                let (_, rate) = self.clock(turn);
                let after =
                    if rate == 1.0 { after } else { Span::from_secs(after.secs() / rate) + Span::TICK };
                turn.later(after, Work::Timer { life: self.life, timer });
            }
            Effect::Write { key, value: Some(value) } => drop(self.store.insert(key, value)),
            Effect::Write { key, value: None } => drop(self.store.remove(&key)),
            Effect::Fail(cause) => turn.failure = turn.failure.take().or(Some(cause)),
            Effect::Fly(_) | Effect::Retire => {}
        }
    }

    fn start(&mut self, after_crash: bool, turn: &mut Turn<'_>, out: &mut Outbox) {
        let (factory, rules) = (&turn.stage.factory, turn.stage.rules.clone());
        self.actor = match turn.me.role() {
            Role::Snet(sector) => Some(factory.snet(rules, sector)),
            Role::Router(router) => Some(factory.router(rules, router)),
            Role::World | Role::Uav(_) => None,
        };
        let store = std::mem::take(&mut self.store);
        self.run(Input::Start(after_crash.then_some(&store)), turn, out);
        self.store = store;
        self.carry_out(turn, out);
        self.closures.retain(|closure| closure.until > turn.now);
        for closure in self.closures.clone() {
            self.handle(Waiting::Closure(closure), turn, out);
        }
    }

    fn crash(&mut self, turn: &mut Turn<'_>) {
        turn.note(Note::Crashed);
        if self.unsynced.iter().any(|(_, effect)| matches!(effect, Effect::Write { .. })) {
            turn.note(Note::Reached("crash lost a write".into()));
        }
        (self.actor, self.life, self.serving) = (None, self.life + 1, false);
        self.unsynced.clear();
        for waiting in std::mem::take(&mut self.backlog) {
            if let Waiting::Work(Work::Deliver { from, message, .. }) = waiting {
                turn.lose(from, turn.me, Loss::ReceiverDown, message);
            }
        }
    }

    fn fault(&mut self, place: usize, active: bool, turn: &mut Turn<'_>, out: &mut Outbox) {
        let fault = &turn.stage.schedule.faults[place];
        turn.note(Note::Fault { index: fault.index, active });
        if fault.spec.kind == FaultKind::Closure {
            return if active {
                self.announce(place, turn, out)
            };
        }
        if active {
            self.faults.push((place, turn.now))
        } else {
            self.faults.retain(|&(other, _)| other != place)
        }
        match (self.fault_of(FaultKind::Crash, turn), &self.actor) {
            (Some(_), Some(_)) => self.crash(turn),
            (None, None) => {
                turn.note(Note::Restarted);
                self.start(true, turn, out);
            }
            _ => self.serve(turn, out),
        }
    }

    /// Tells an sNet which of its own edges close.
    fn announce(&mut self, place: usize, turn: &mut Turn<'_>, out: &mut Outbox) {
        let (fault, graph) = (&turn.stage.schedule.faults[place], turn.stage.rules.air.graph());
        let (from, counted_from) = match fault.start {
            Start::At(at) => (at, at),
            Start::Always => (turn.now, Time::ZERO),
            _ => (turn.now, turn.now),
        };
        let edges = fault
            .edges
            .iter()
            .copied()
            .filter(|&edge| Some(graph.sector(edge)) == turn.me.sector())
            .collect();
        let closure = Arc::new(Closure {
            edges,
            from,
            until: fault.lasts().map_or(Time::NEVER, |lasts| counted_from + lasts),
        });
        turn.note(Note::Closed(closure.clone()));
        self.closures.push(closure.clone());
        if self.actor.is_some() {
            self.take_in(Waiting::Closure(closure), turn, out);
        }
    }
}
