//! A negotiation protocol in any language:
//! a child process that speaks JSON lines, in lock-step with the virtual clock.
//! An interpreter that has embedded unet may speak the same lines itself.
//!
//! The child stands in for the protocol's side of a router or sNet, and the shell round it is the usual one.
//! `docs/protocols.md` is the reference for the lines.

mod allowed;
mod calls;
mod child;
mod conversation;
mod events;
mod geometry;
mod life;
mod message;
mod pipes;
mod policy;
mod pool;
mod sealed;
mod sides;
mod sources;
mod transport;
#[cfg(unix)]
mod waiter;
mod words;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use serde::Deserialize;
use serde_json::{Value, json};
use unet_actors::{Actor, Factory, Isolation, Protocols, Router, RouterPolicy, Rules, Shared, Snet};
use unet_protocol::{RouterId, SectorId};

pub use self::allowed::{DEFAULT_TIMEOUT_S, Programs, TIMEOUT_FLAG};
pub use self::child::stop_all;
use self::conversation::Conversation;
use self::life::Part;
use self::message::Translated;
pub use self::message::describe;
use self::policy::{HOOKS, ProgramPolicy};
use self::pool::{Pool, Process};
use self::sides::ProgramSide;
pub(crate) use self::sources::sources;
pub use self::transport::{Heard, InProcess, Listener, Transport};

const VERSION: u32 = 1;
/// The events that come whatever a program does. Its messages and timers are of its own making.
const SKIPPABLE: [&str; 2] = ["forget", "release"];

/// A program that the user has named on the command line. Nothing starts before a run uses it.
#[derive(Clone)]
pub struct Program {
    pub name: String,
    /// The executable, then its arguments.
    pub command: Vec<String>,
    /// The wall time that it has for one event.
    pub timeout: Duration,
    /// Those of which it may stand in for one side.
    pub partners: Protocols,
    /// Set once a scenario has named it.
    pub is_used: Arc<AtomicBool>,
    /// What plays it in place of the command, if the caller can.
    in_process: Option<Arc<InProcess>>,
    /// With a new pool, its next run has fresh processes.
    pool: Arc<Pool>,
    /// For the runs that are made again with `shared` off, which need a process for each life of each actor.
    unshared_pool: Arc<Pool>,
    /// Whether one process may play all the actors, if it offers to.
    may_share: bool,
}

/// A child's reply to `hello`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Ready {
    version: u32,
    /// One process keeps all the actors apart by itself. Otherwise each life of each actor has its own.
    #[serde(default)]
    shared: bool,
    /// It makes the handoffs.
    #[serde(default)]
    handoffs: bool,
    /// After `end`, the process takes another `hello`.
    #[serde(default)]
    reuse: bool,
    /// The events on which it would do nothing.
    #[serde(default)]
    skip: Vec<String>,
    /// It takes the insides of questions and answers as strings.
    #[serde(default)]
    sealed: bool,
    /// The events that its policy takes, if it has one.
    policy: Option<Vec<String>>,
    only: Option<SideName>,
    with: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum SideName {
    Router,
    Snet,
    Policy,
}

/// A program during one run. Its processes are let go when this and its actors are dropped.
struct Session {
    program: Program,
    hello: Value,
    may_reuse: bool,
    ready: Ready,
    /// The protocol that plays the other side.
    partner: Option<Arc<dyn Factory>>,
    /// For each [`Part`], the process that all share; or the first, until an actor takes it.
    first: [Mutex<Option<Arc<Mutex<Process>>>>; 2],
    flights: usize,
}

impl Program {
    /// A process that has answered `hello`: one that waits in the pool if any does, or else a new one.
    fn handshake(&self, hello: &Value, may_reuse: bool) -> Result<(Process, Ready), String> {
        let waiting = if may_reuse { self.pool.take() } else { None };
        // One that has died while it waited is no fault of this run's.
        let greeted = waiting.and_then(|child| self.greet(child, hello).ok());
        let (child, ready) = match greeted {
            Some(greeted) => greeted,
            None => self.greet(Conversation::start(self)?, hello)?,
        };
        let pool = (may_reuse && ready.reuse).then(|| self.pool.clone());
        Ok((Process::new(child, pool), ready))
    }

    fn greet(&self, mut child: Conversation, hello: &Value) -> Result<(Conversation, Ready), String> {
        let ready = self.read_ready(&mut child, hello).map_err(|cause| child.fail(&cause))?;
        child.begin_run(ready.sealed);
        Ok((child, ready))
    }

    fn read_ready(&self, child: &mut Conversation, hello: &Value) -> Result<Ready, String> {
        let (mut line, printed) = child.ask(hello)?;
        if line.as_object_mut().and_then(|line| line.remove("call")) != Some("ready".into()) {
            return Err(format!("answered `hello` with {printed}, and not with `ready`"));
        }
        let ready = Ready::deserialize(line).map_err(|error| format!("sent a wrong `ready`: {error}"))?;
        if ready.version != VERSION {
            return Err(format!("speaks version {} of the lines, and unet speaks {VERSION}", ready.version));
        }
        if ready.only.is_some() != ready.with.is_some() {
            return Err("must give `only` and `with` together in `ready`".into());
        }
        if ready.sealed && ready.with.is_some() {
            return Err("cannot give `sealed` with `with`: the other side reads its messages".into());
        }
        if let Some(name) = ready.skip.iter().find(|name| !SKIPPABLE.contains(&name.as_str())) {
            return Err(format!("cannot skip {name:?}, only these: {}", SKIPPABLE.join(", ")));
        }
        if ready.only == Some(SideName::Policy) && ready.policy.is_none() {
            return Err("plays only a policy, and gives no `policy` in `ready`".into());
        }
        if let Some(name) = ready.policy.iter().flatten().find(|name| !HOOKS.contains(&name.as_str())) {
            return Err(format!("has {name:?} in its `policy`, which is none of: {}", HOOKS.join(", ")));
        }
        if let Some(name) = &ready.with
            && self.partners.get(name).is_none()
        {
            return Err(format!("asks for the other side of {name:?}, and there is no such protocol"));
        }
        Ok(ready)
    }

    /// Starts the program, and gives what makes this run's actors.
    fn open_session(&self, rules: &Rules, flights: usize) -> Result<Arc<dyn Factory>, String> {
        let sectors = &rules.air.graph().spec().sectors;
        let snets: Vec<_> = sectors.iter().map(|sector| format!("snet:{sector}")).collect();
        let routers: Vec<_> = (1..=rules.router.count).map(|number| format!("router:{number}")).collect();
        let may_reuse = self.pool.begin_run();
        let offers: &[&str] =
            if may_reuse { &["skip", "sealed", "policy", "reuse"] } else { &["skip", "sealed", "policy"] };
        let hello = json!({
            "event": "hello",
            "version": VERSION,
            "seed": rules.seed,
            "timeout_s": rules.timeout(),
            "lease_s": rules.lease(),
            "snets": snets,
            "routers": routers,
            "offers": offers,
        });
        let (child, ready) = self.handshake(&hello, may_reuse)?;
        let first_part = if ready.only == Some(SideName::Policy) { Part::Policy } else { Part::Side };
        let mut first = [None, None];
        first[first_part as usize] = Some(Arc::new(Mutex::new(child)));
        Ok(Arc::new(Running(Arc::new(Session {
            partner: ready.with.as_ref().and_then(|name| self.partners.get(name)).cloned(),
            first: first.map(Mutex::new),
            program: self.clone(),
            flights,
            hello,
            may_reuse,
            ready,
        }))))
    }
}

impl Session {
    /// The process for one life of one actor.
    fn process(&self, part: Part) -> Result<Arc<Mutex<Process>>, String> {
        let mut first = self.first[part as usize].lock().unwrap_or_else(PoisonError::into_inner);
        let child = match first.take() {
            Some(child) => child,
            None => Arc::new(Mutex::new(self.program.handshake(&self.hello, self.may_reuse)?.0)),
        };
        if self.ready.shared && self.program.may_share {
            *first = Some(child.clone());
        }
        Ok(child)
    }

    /// The protocol that plays this side, if the program does not.
    fn partner_for(&self, side: SideName) -> Option<&Arc<dyn Factory>> {
        self.partner.as_ref().filter(|_| self.ready.only != Some(side))
    }
}

struct Running(Arc<Session>);

impl Factory for Running {
    fn router(&self, rules: Shared, id: RouterId, policy: Option<Box<dyn RouterPolicy>>) -> Box<dyn Actor> {
        let own = || Box::new(ProgramPolicy::new(self.0.clone())) as Box<dyn RouterPolicy>;
        let policy = policy.or_else(|| self.0.ready.policy.is_some().then(own));
        match self.0.partner_for(SideName::Router) {
            Some(partner) => Box::new(Translated::new(partner.router(rules, id, policy), partner.clone())),
            None => Box::new(Router::new(rules, id, ProgramSide::new(self.0.clone())).with_policy(policy)),
        }
    }

    fn snet(&self, rules: Shared, id: SectorId) -> Box<dyn Actor> {
        match self.0.partner_for(SideName::Snet) {
            Some(partner) => Box::new(Translated::new(partner.snet(rules, id), partner.clone())),
            None => Box::new(Snet::new(rules, id, ProgramSide::new(self.0.clone()))),
        }
    }

    fn describe(&self, body: &[u8]) -> Option<Value> {
        describe(body)
    }

    fn kinds(&self) -> Option<&[&str]> {
        None
    }
}

impl Factory for Program {
    fn start(&self, rules: &Shared, flights: usize) -> Result<Option<Arc<dyn Factory>>, String> {
        self.open_session(rules, flights).map(Some)
    }

    fn router(&self, _: Shared, _: RouterId, _: Option<Box<dyn RouterPolicy>>) -> Box<dyn Actor> {
        unreachable!("a run starts its program before it makes actors")
    }

    fn snet(&self, _: Shared, _: SectorId) -> Box<dyn Actor> {
        unreachable!("a run starts its program before it makes actors")
    }

    fn describe(&self, body: &[u8]) -> Option<Value> {
        describe(body)
    }

    fn kinds(&self) -> Option<&[&str]> {
        // Checking a scenario asks this of the protocol that it names.
        self.is_used.store(true, Ordering::Relaxed);
        None
    }

    fn isolated(&self, isolation: Isolation) -> Option<Arc<dyn Factory>> {
        let may_share = isolation == Isolation::EachRun;
        // A program that does not start afresh when it is reused differs from a fresh process as well.
        let pool = if may_share { Arc::default() } else { self.unshared_pool.clone() };
        Some(Arc::new(Self { in_process: None, pool, may_share, ..self.clone() }))
    }
}
