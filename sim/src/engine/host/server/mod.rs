//! The machine that an sNet or router runs on: its durable store and clock, and its crashes, pauses and
//! queue.

mod backlog;
mod health;
mod moves;
mod storm;

use std::collections::VecDeque;
use std::sync::Arc;

use smallvec::{SmallVec, smallvec};
use unet_actors::{Actor, Effect, Input, Key, Outbox, Store};
use unet_protocol::{ActorId, Closure, Event, Loss, Note, Role, SectorId, Span, Time, What};

use self::backlog::{Backlog, Waiting};
use self::health::{Health, Pace};
use self::moves::Residence;
use self::storm::StormGauge;
use super::context::ActorContext;
use super::queue::Work;
use crate::engine::schedule::Start;
use crate::scenario::faults::Fault;

#[derive(Default)]
pub(super) struct Server {
    /// One, unless sectors move. Those that have left keep their places.
    tenants: SmallVec<[Tenant; 1]>,
    is_down: bool,
    life: u32,
    /// How often any tenant has been started.
    starts: u32,
    /// Writes under way and what waits for them, each with the time that it happens and its tenant's place.
    unsynced: VecDeque<(Time, usize, Pending)>,
    health: Health,
    /// What a paused or slow actor has yet to handle.
    backlog: Backlog,
    serving: bool,
    closures: Vec<(SectorId, Arc<Closure>)>,
    storm: StormGauge,
}

/// A router, or one sector of an sNet.
struct Tenant {
    id: ActorId,
    /// `None` while it is not served here.
    actor: Option<Box<dyn Actor>>,
    /// Which of the server's starts was its last.
    life: u32,
    store: Store,
    residence: Residence,
    /// How often it had moved when it came here.
    moves: u32,
}

impl Tenant {
    fn new(id: ActorId) -> Self {
        Self { id, actor: None, life: 0, store: Store::new(), residence: Residence::Here, moves: 0 }
    }
}

enum Pending {
    Effect(Effect),
    /// The write of a tenant's arrival or departure.
    Residence,
}

impl Server {
    /// Starts fetching what this work will need.
    pub fn expect(&self, work: &Work) {
        for actor in self.tenants.iter().filter_map(|tenant| tenant.actor.as_deref()) {
            match if let Work::Deliver { from, .. } = work { from.flight() } else { None } {
                Some(flight) => actor.expect(flight),
                None => unet_protocol::prefetch(actor),
            }
        }
    }

    pub fn work(&mut self, work: Work, cx: &mut ActorContext<'_>, out: &mut Outbox) {
        match work {
            // Nearly every input comes this way, so it skips the queue's layers.
            Work::Deliver { from, sent, copy, message, header: None } if self.health.is_perfect() => {
                self.deliver((from, sent, copy), message, cx, out);
            }
            Work::Timer { life, timer } if self.health.is_perfect() => self.fire_timer(life, &timer, cx, out),
            Work::Start => {
                self.tenants = first_tenants(cx);
                self.start(false, cx, out);
            }
            Work::Fault { place, active } => self.fault(place, active, cx, out),
            Work::Flush { life } | Work::Serve { life } if life != self.life => {}
            Work::Timer { life, .. } | Work::Resend { life, .. } if self.living(life).is_none() => {}
            Work::Flush { .. } => {
                while let Some((_, place, pending)) = self.unsynced.pop_front_if(|(at, ..)| *at <= cx.now) {
                    self.apply(place, pending, cx);
                }
            }
            Work::Serve { .. } => {
                self.serving = false;
                if !self.health.is_paused()
                    && let Some(waiting) = self.backlog.pop()
                {
                    self.handle(waiting, cx, out);
                }
                self.serve(cx, out);
            }
            Work::Deliver { from, message, .. } if self.is_down => {
                cx.lose(from, cx.me, Loss::ReceiverDown, message)
            }
            Work::Deliver { .. } if self.health.is_slow => self.take_in_shedding(work, cx, out),
            Work::Deliver { from, message, .. } if self.backlog.len() >= self.capacity() => {
                cx.lose(from, cx.me, Loss::QueueFull, message)
            }
            Work::Deliver { .. } | Work::Timer { .. } | Work::Change | Work::Resend { .. } => {
                if !self.is_down {
                    self.take_in(Waiting::Work(work), cx, out);
                }
            }
            Work::Tick | Work::Launch => unreachable!("{work:?} is an aircraft's work"),
        }
    }

    fn place_of(&self, id: ActorId) -> Option<usize> {
        self.tenants.iter().position(|tenant| tenant.id == id)
    }

    /// The tenant that has not been started again since this life.
    fn living(&self, life: u32) -> Option<usize> {
        self.tenants.iter().position(|tenant| tenant.life == life)
    }

    fn capacity(&self) -> usize {
        match self.health.pace {
            Pace::Instant => usize::MAX,
            Pace::Slow { queue, .. } | Pace::Paused { queue } => queue,
        }
    }

    /// Queues a message where each costs time, and sheds the stalest work: first what another message makes
    /// needless, and then the oldest message, whose sender is the likeliest to have given up.
    fn take_in_shedding(&mut self, work: Work, cx: &mut ActorContext<'_>, out: &mut Outbox) {
        if let Some(stale) = self.backlog.merge(Waiting::Work(work)) {
            discard(stale, Loss::Superseded, cx);
        } else if self.backlog.len() > self.capacity() {
            let oldest = self.backlog.pop_oldest_message().expect("one has just come");
            discard(oldest, Loss::QueueFull, cx);
        }
        self.serve(cx, out);
    }

    /// A slow actor queues only messages. A paused one queues everything.
    fn take_in(&mut self, waiting: Waiting, cx: &mut ActorContext<'_>, out: &mut Outbox) {
        let is_message = matches!(waiting, Waiting::Work(Work::Deliver { .. }));
        let must_wait = match self.health.pace {
            Pace::Instant => false,
            Pace::Slow { .. } => is_message,
            Pace::Paused { .. } => true,
        };
        if must_wait {
            self.backlog.push(waiting);
            self.serve(cx, out);
        } else {
            self.handle(waiting, cx, out);
        }
    }

    /// Works through the backlog as fast as the faults in force allow.
    fn serve(&mut self, cx: &mut ActorContext<'_>, out: &mut Outbox) {
        match self.health.pace {
            Pace::Instant => {
                while let Some(waiting) = self.backlog.pop() {
                    self.handle(waiting, cx, out);
                }
            }
            Pace::Slow { service, .. } if !self.serving && !self.backlog.is_empty() => {
                self.serving = true;
                cx.later(service, Work::Serve { life: self.life });
            }
            Pace::Slow { .. } | Pace::Paused { .. } => {}
        }
    }

    fn handle(&mut self, waiting: Waiting, cx: &mut ActorContext<'_>, out: &mut Outbox) {
        match waiting {
            Waiting::Work(Work::Deliver { from, sent, copy, message, header: None }) => {
                self.deliver((from, sent, copy), message, cx, out);
            }
            Waiting::Work(Work::Deliver { from, sent, copy, message, header: Some(header) }) => {
                let ends = cx.read(&header);
                cx.received(from, sent, copy, message.clone());
                if let Some(place) = self.dispatch(from, ends, &message, cx, out) {
                    self.carry_out(place, cx, out);
                }
            }
            Waiting::Work(Work::Timer { life, timer }) => self.fire_timer(life, &timer, cx, out),
            Waiting::Closure(sector, closure) => {
                // A sector that has yet to arrive is told when it starts.
                if let Some(place) = self.place_of(sector.into()) {
                    self.run(place, Input::Closure(&closure), cx, out);
                    self.carry_out(place, cx, out);
                }
            }
            Waiting::Work(Work::Resend { life, tries }) => {
                if let Some(place) = self.living(life) {
                    self.send_transfer(place, tries, cx);
                }
            }
            Waiting::Work(Work::Change) => self.give_up_due(cx),
            Waiting::Work(work) => unreachable!("{work:?} never waits in the backlog"),
        }
    }

    /// Hands a message to the only tenant.
    #[inline]
    fn deliver(
        &mut self,
        (from, sent, copy): (ActorId, Time, bool),
        message: unet_protocol::Message,
        cx: &mut ActorContext<'_>,
        out: &mut Outbox,
    ) {
        self.run(0, Input::Message(from, &message), cx, out);
        cx.received(from, sent, copy, message);
        self.carry_out(0, cx, out);
    }

    fn fire_timer(
        &mut self,
        life: u32,
        timer: &unet_actors::Timer,
        cx: &mut ActorContext<'_>,
        out: &mut Outbox,
    ) {
        if let Some(place) = self.living(life) {
            self.run(place, Input::Timer(timer), cx, out);
            self.carry_out(place, cx, out);
        }
    }

    fn run(&mut self, place: usize, input: Input<'_>, cx: &mut ActorContext<'_>, out: &mut Outbox) {
        let (now, _) = self.health.clock(cx.now);
        if let Some(actor) = &mut self.tenants[place].actor {
            cx.output.inputs += 1;
            actor.handle(now, input, out);
        }
    }

    fn carry_out(&mut self, place: usize, cx: &mut ActorContext<'_>, out: &mut Outbox) {
        if out.effects.is_empty() {
            return;
        }
        for effect in out.effects.drain(..) {
            if let Effect::Send { message: unet_protocol::Message::Protocol(payload), .. } = &effect {
                self.count_protocol_message(&payload.kind, cx);
            }
            match effect {
                Effect::Send { to, message, .. } if self.unsynced.is_empty() => {
                    cx.send(self.tenants[place].id, to, message)
                }
                Effect::Write { .. } => self.after_writes(true, place, Pending::Effect(effect), cx),
                Effect::Send { synced: true, .. } | Effect::Note { synced: true, .. } => {
                    self.after_writes(false, place, Pending::Effect(effect), cx)
                }
                _ => self.apply(place, Pending::Effect(effect), cx),
            }
        }
    }

    fn count_protocol_message(&mut self, kind: &str, cx: &mut ActorContext<'_>) {
        if let Some(most) = self.storm.count(cx.config, cx.now) {
            let cause =
                format!("messages multiply without end: it has sent over {most}, the last a `{kind}`");
            cx.failure.get_or_insert(cause);
        }
    }

    /// Applies something once the writes under way are durable, and if it is a write, once it is too.
    fn after_writes(&mut self, is_write: bool, place: usize, pending: Pending, cx: &mut ActorContext<'_>) {
        let last = self.unsynced.back().map(|(at, ..)| *at);
        let write_time = cx.config.write_time;
        let when = if is_write && write_time > Span::ZERO { Some(cx.now + write_time) } else { last };
        let Some(when) = when else { return self.apply(place, pending, cx) };
        if last != Some(when) {
            cx.later(when - cx.now, Work::Flush { life: self.life });
        }
        self.unsynced.push_back((when, place, pending));
    }

    fn apply(&mut self, place: usize, pending: Pending, cx: &mut ActorContext<'_>) {
        let Pending::Effect(effect) = pending else { return self.residence_written(place, cx) };
        let Tenant { id, life, ref mut store, .. } = self.tenants[place];
        match effect {
            Effect::Send { to, message, .. } => cx.send(id, to, message),
            Effect::Note { note, .. } => {
                cx.output.events.push(Event { at: cx.now, actor: id, what: What::Note(note) })
            }
            Effect::Timer { after, timer } => {
                let (_, rate) = self.health.clock(cx.now);
                let after =
                    if rate == 1.0 { after } else { Span::from_secs(after.secs() / rate) + Span::TICK };
                cx.later(after, Work::Timer { life, timer });
            }
            Effect::Write { key: Key::Protocol(name), value }
                if cx.config.setup.scenario.checks.limits_stores() =>
            {
                let growth_bytes = save_measured(store, name, value);
                if growth_bytes != 0 {
                    let what = What::Note(Note::Saved { growth_bytes });
                    cx.output.events.push(Event { at: cx.now, actor: id, what });
                }
            }
            Effect::Write { key, value: Some(value) } => drop(store.insert(key, value)),
            Effect::Write { key, value: None } => drop(store.remove(&key)),
            Effect::Fail(cause) => cx.failure = cx.failure.take().or(Some(cause)),
            Effect::Fly(_) | Effect::Retire => unreachable!("only a UAV flies and retires"),
        }
    }

    fn start(&mut self, after_crash: bool, cx: &mut ActorContext<'_>, out: &mut Outbox) {
        self.is_down = false;
        for place in 0..self.tenants.len() {
            if matches!(self.tenants[place].residence, Residence::Here) {
                self.start_tenant(place, after_crash, cx, out);
            } else {
                self.starts += 1;
                self.tenants[place].life = self.starts;
                self.send_transfer(place, 0, cx);
            }
        }
        if after_crash {
            self.give_up_due(cx);
        }
    }

    fn start_tenant(&mut self, place: usize, from_store: bool, cx: &mut ActorContext<'_>, out: &mut Outbox) {
        let factory = &cx.config.factory;
        let rules = cx.config.rules.clone();
        let tenant = &mut self.tenants[place];
        self.starts += 1;
        tenant.life = self.starts;
        tenant.actor = match tenant.id.role() {
            Role::Snet(sector) => Some(factory.snet(rules, sector)),
            Role::Router(router) => Some(factory.router(rules, router, None)),
            Role::World | Role::Uav(_) => unreachable!("a server runs sNets and routers"),
        };
        let own = tenant.id.sector();
        let store = std::mem::take(&mut tenant.store);
        self.run(place, Input::Start(from_store.then_some(&store)), cx, out);
        self.tenants[place].store = store;
        self.carry_out(place, cx, out);
        self.closures.retain(|(_, closure)| closure.until > cx.now);
        for (sector, closure) in self.closures.clone().into_iter().filter(|known| Some(known.0) == own) {
            self.handle(Waiting::Closure(sector, closure), cx, out);
        }
    }

    fn crash(&mut self, cx: &mut ActorContext<'_>) {
        cx.note(Note::Crashed);
        let is_write =
            |pending: &Pending| matches!(pending, Pending::Residence | Pending::Effect(Effect::Write { .. }));
        if self.unsynced.iter().any(|(.., pending)| is_write(pending)) {
            cx.note(Note::Reached("crash lost a write".into()));
        }
        self.is_down = true;
        self.life += 1;
        self.serving = false;
        self.tenants.iter_mut().for_each(Tenant::crash);
        self.unsynced.clear();
        while let Some(waiting) = self.backlog.pop() {
            discard(waiting, Loss::ReceiverDown, cx);
        }
    }

    fn fault(&mut self, place: usize, active: bool, cx: &mut ActorContext<'_>, out: &mut Outbox) {
        let episode = &cx.config.schedule.episodes[place];
        cx.note(Note::Fault { index: episode.index, active });
        match episode.fault {
            Fault::Server(fault) if active => self.health.begin(place, fault, cx.now),
            Fault::Server(_) => self.health.end(place),
            Fault::Closure { .. } if active => return self.announce(place, cx, out),
            // Its announcement said when it would end.
            Fault::Closure { .. } => return,
            Fault::Link(_) | Fault::Partition { .. } | Fault::Uav(_) => {
                unreachable!("it is no server's fault")
            }
        }
        match (self.health.must_be_down, self.is_down) {
            (true, false) => self.crash(cx),
            (false, true) => {
                cx.note(Note::Restarted);
                self.start(true, cx, out);
            }
            _ => self.serve(cx, out),
        }
    }

    /// Tells an sNet which edges close in the sectors that it runs, or will.
    fn announce(&mut self, place: usize, cx: &mut ActorContext<'_>, out: &mut Outbox) {
        let episode = &cx.config.schedule.episodes[place];
        let graph = cx.config.rules.air.graph();
        let (from, counted_from) = match episode.start {
            Start::At(at) => (at, at),
            Start::Always => (cx.now, Time::ZERO),
            Start::On(_) | Start::AfterLaunch(_) => (cx.now, cx.now),
        };
        let until = episode.lasts.map_or(Time::NEVER, |lasts| counted_from + lasts);
        let config = cx.config;
        let snet = cx.me.sector().expect("only sNets are told of closures");
        for sector in config.changes.run_by(snet) {
            let edges: Arc<[_]> =
                episode.edges.iter().copied().filter(|&edge| graph.sector(edge) == sector).collect();
            if edges.is_empty() {
                continue;
            }
            let closure = Arc::new(Closure { edges, from, until });
            if sector == snet {
                cx.note(Note::Closed(closure.clone()));
            }
            self.closures.push((sector, closure.clone()));
            if !self.is_down {
                self.take_in(Waiting::Closure(sector, closure), cx, out);
            }
        }
    }
}

/// Notes the loss, if it is a message.
fn discard(waiting: Waiting, loss: Loss, cx: &mut ActorContext<'_>) {
    if let Waiting::Work(Work::Deliver { from, message, .. }) = waiting {
        cx.lose(from, cx.me, loss, message);
    }
}

/// Writes or erases one of a protocol's own values, and gives the bytes by which names and values have grown.
fn save_measured(store: &mut Store, name: String, value: Option<Vec<u8>>) -> i64 {
    let name_bytes = name.len();
    let size = |value: &Option<Vec<u8>>| value.as_ref().map_or(0, |value| (name_bytes + value.len()) as i64);
    let new_bytes = size(&value);
    let old = match value {
        Some(value) => store.insert(Key::Protocol(name), value),
        None => store.remove(&Key::Protocol(name)),
    };
    new_bytes - size(&old)
}

fn first_tenants(cx: &ActorContext<'_>) -> SmallVec<[Tenant; 1]> {
    let Some(snet) = cx.me.sector() else { return smallvec![Tenant::new(cx.me)] };
    let changes = &cx.config.changes;
    let first = changes.run_by(snet).filter(|&sector| changes.first_runner(sector) == snet);
    first.map(|sector| Tenant::new(sector.into())).collect()
}
