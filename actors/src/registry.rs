//! The protocols that a scenario can name.

use std::marker::PhantomData;
use std::sync::Arc;

use unet_protocol::{Payload, RouterId, SectorId, wire};

use crate::negotiation::payload;
use crate::{Actor, ProtocolMessage, Router, RouterPolicy, RouterSide, Shared, Snet, SnetSide};

/// Makes one protocol's actors: at the start of a run, and again after each crash.
pub trait Factory: Send + Sync {
    /// Called once before each run. A protocol that holds something for the length of a run, such as a child
    /// process, gives the factory that makes this run's actors.
    fn start(&self, _rules: &Shared, _flights: usize) -> Result<Option<Arc<dyn Factory>>, String> {
        Ok(None)
    }

    fn router(&self, rules: Shared, id: RouterId, policy: Option<Box<dyn RouterPolicy>>) -> Box<dyn Actor>;

    fn snet(&self, rules: Shared, id: SectorId) -> Box<dyn Actor>;

    /// The body of one of its messages, for people to read.
    fn describe(&self, body: &[u8]) -> Option<serde_json::Value>;

    /// The reverse of [`describe`](Self::describe), for a program that plays this protocol's other side.
    fn parse(&self, _body: &serde_json::Value) -> Result<Payload, String> {
        Err("this protocol cannot take messages from a program".into())
    }

    /// The kinds of its messages, or `None` if they are only known by running it.
    fn kinds(&self) -> Option<&[&str]>;

    /// For a protocol that child processes play: the same protocol, in processes that play nothing else.
    fn isolated(&self, _isolation: Isolation) -> Option<Arc<dyn Factory>> {
        None
    }
}

/// What gets a process of its own, whatever its program offers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Isolation {
    EachRun,
    /// Each life of each actor.
    EachLife,
}

struct Sides<R, S>(PhantomData<fn() -> (R, S)>);

impl<R, S> Factory for Sides<R, S>
where
    R: RouterSide + Default + 'static,
    S: SnetSide<Message = R::Message> + Default + 'static,
{
    fn router(&self, rules: Shared, id: RouterId, policy: Option<Box<dyn RouterPolicy>>) -> Box<dyn Actor> {
        Box::new(Router::new(rules, id, R::default()).with_policy(policy))
    }

    fn snet(&self, rules: Shared, id: SectorId) -> Box<dyn Actor> {
        Box::new(Snet::new(rules, id, S::default()))
    }

    fn describe(&self, body: &[u8]) -> Option<serde_json::Value> {
        serde_json::to_value(wire::decode::<R::Message>(body).ok()?).ok()
    }

    fn parse(&self, body: &serde_json::Value) -> Result<Payload, String> {
        <R::Message as serde::Deserialize>::deserialize(body)
            .map(|message| payload(&message))
            .map_err(|error| error.to_string())
    }

    fn kinds(&self) -> Option<&[&str]> {
        Some(R::Message::KINDS)
    }
}

/// A protocol whose routers follow a policy, unless they are given another.
struct WithPolicy {
    protocol: Arc<dyn Factory>,
    make: fn() -> Box<dyn RouterPolicy>,
}

impl Factory for WithPolicy {
    fn router(&self, rules: Shared, id: RouterId, policy: Option<Box<dyn RouterPolicy>>) -> Box<dyn Actor> {
        self.protocol.router(rules, id, Some(policy.unwrap_or_else(self.make)))
    }

    fn snet(&self, rules: Shared, id: SectorId) -> Box<dyn Actor> {
        self.protocol.snet(rules, id)
    }

    fn describe(&self, body: &[u8]) -> Option<serde_json::Value> {
        self.protocol.describe(body)
    }

    fn parse(&self, body: &serde_json::Value) -> Result<Payload, String> {
        self.protocol.parse(body)
    }

    fn kinds(&self) -> Option<&[&str]> {
        self.protocol.kinds()
    }
}

/// The negotiation protocols that a scenario's `router.protocol` can name.
#[derive(Clone)]
pub struct Protocols(Vec<(String, Arc<dyn Factory>)>);

impl Protocols {
    pub(crate) fn empty() -> Self {
        Self(Vec::new())
    }

    /// Adds a protocol, in place of any with this name.
    #[must_use]
    pub fn with<R, S>(self, name: &str) -> Self
    where
        R: RouterSide + Default + 'static,
        S: SnetSide<Message = R::Message> + Default + 'static,
    {
        self.with_factory(name, Arc::new(Sides::<R, S>(PhantomData)))
    }

    /// Adds `protocol` again under this name, with each router following a policy of this type.
    ///
    /// # Panics
    ///
    /// If `protocol` has not been added.
    #[must_use]
    pub fn with_policy<P: RouterPolicy + Default + 'static>(self, name: &str, protocol: &str) -> Self {
        let Some(protocol) = self.get(protocol).cloned() else {
            panic!("the policy `{name}` is for the protocol `{protocol}`, which has not been added")
        };
        self.with_factory(name, Arc::new(WithPolicy { protocol, make: || Box::new(P::default()) }))
    }

    #[doc(hidden)]
    #[must_use]
    pub fn with_factory(mut self, name: &str, factory: Arc<dyn Factory>) -> Self {
        self.0.retain(|(known, _)| known != name);
        self.0.push((name.into(), factory));
        self
    }

    /// The names, in the order in which they were added.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(|(name, _)| name.as_str())
    }

    #[doc(hidden)]
    pub fn get(&self, name: &str) -> Option<&Arc<dyn Factory>> {
        self.0.iter().find(|(known, _)| known == name).map(|(_, factory)| factory)
    }
}
