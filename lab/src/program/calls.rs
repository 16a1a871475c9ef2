//! The calls that a program makes, and the checks on what they carry. Nothing that it prints is trusted.

use std::borrow::Cow;

use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::Value;
use unet_actors::Rules;
use unet_protocol::{
    ActorId, Answer, BookingId, Care, Claim, FlightId, Message, Profile, Question, Role, RouterId, SectorId,
    Step, Time,
};

use super::message::JsonMessage;
use super::{Session, sealed};

#[derive(Deserialize)]
#[serde(tag = "call", rename_all = "snake_case", deny_unknown_fields)]
pub(super) enum Call {
    // Either side's.
    Done {
        id: u64,
    },
    Send(Outgoing),
    SetTimer {
        after_s: f64,
        #[serde(default)]
        body: Value,
    },
    Save {
        key: String,
        value: Value,
    },
    Erase {
        key: String,
    },
    Reached {
        state: String,
    },
    Add {
        metric: String,
        amount: f64,
    },
    Observe {
        metric: String,
        value: f64,
    },
    Invariant {
        statement: String,
        flight: Option<FlightId>,
        holds: bool,
    },
    Abort {
        error: String,
    },
    Route {
        from: String,
        to: String,
        #[serde(default)]
        avoid: Vec<[String; 2]>,
    },
    Windows {
        first: Vec<String>,
        second: Vec<String>,
        speeds_mps: Option<[f64; 2]>,
        types: Option<[Option<String>; 2]>,
    },

    // A router's.
    Propose {
        booking: BookingId,
        answers: Vec<(String, Answer)>,
    },
    Clear {
        booking: BookingId,
    },
    Fail {
        booking: BookingId,
    },
    Released {
        booking: BookingId,
    },
    Request {
        flight: FlightId,
    },
    Extend {
        booking: BookingId,
        for_s: f64,
    },
    Postpone {
        booking: BookingId,
        start_s: Time,
    },

    // A policy's.
    Serve {
        flight: FlightId,
        #[serde(default)]
        rank: f64,
    },
    ShortestRoutes {
        flight: FlightId,
        count: usize,
        #[serde(default)]
        avoid: Vec<[String; 2]>,
    },
    UseRoutes {
        routes: Vec<Vec<String>>,
    },
    UsePlan {
        index: usize,
    },

    // An sNet's.
    Answer {
        question: Question,
    },
    Reserve {
        claim: Claim,
    },
    ReserveUnchecked {
        claim: Claim,
    },
    Claim {
        booking: BookingId,
    },
    Claims {},
    NextStart {
        claim: Claim,
    },
    RelevantToQuestion {
        question: Question,
    },
    RelevantToClaim {
        claim: Claim,
    },
    Persist {
        booking: BookingId,
    },
    Free {
        booking: BookingId,
    },
    HandOver {
        care: Care,
        to: String,
    },
    TakeCare {
        care: Care,
    },
    DropCare {
        care: Care,
    },
}

impl Call {
    /// Who can make it, if that is neither side of a protocol.
    pub fn owner(&self) -> Option<&'static str> {
        let is_a_policys = matches!(
            self,
            Self::Serve { .. } | Self::ShortestRoutes { .. } | Self::UseRoutes { .. } | Self::UsePlan { .. }
        );
        is_a_policys.then_some("a policy")
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Outgoing {
    to: String,
    kind: Option<String>,
    flight: Option<FlightId>,
    #[serde(default)]
    body: Value,
    #[serde(default)]
    pub unsynced: bool,
}

/// A value's JSON, in the one spelling that the digest sees. This is faster than `Display`.
pub(super) fn text(value: &Value) -> String {
    serde_json::to_string(value).expect("a JSON value has text for keys")
}

/// What exists in this run.
#[derive(Clone, Copy)]
pub(super) struct RunView<'a> {
    pub session: &'a Session,
    pub rules: &'a Rules,
}

impl RunView<'_> {
    fn sectors(&self) -> &[String] {
        &self.rules.air.graph().spec().sectors
    }

    /// As scenarios and traces write it.
    pub fn name(&self, actor: impl Into<ActorId>) -> String {
        match actor.into().role() {
            Role::Snet(sector) => format!("snet:{}", self.sectors()[sector.index()]),
            Role::Router(router) => format!("router:{}", router.0 + 1),
            Role::World | Role::Uav(_) => "world".into(),
        }
    }

    pub fn names(&self, sectors: &[SectorId]) -> Vec<String> {
        sectors.iter().map(|&sector| self.name(sector)).collect()
    }

    pub fn sector(&self, name: &str) -> Result<SectorId, String> {
        let index =
            name.strip_prefix("snet:").and_then(|name| self.sectors().iter().position(|own| own == name));
        index.map(|index| SectorId(index as u32)).ok_or_else(|| format!("there is no sNet {name:?}"))
    }

    fn actor(&self, name: &str) -> Result<ActorId, String> {
        match name.strip_prefix("router:").and_then(|number| number.parse::<u32>().ok()) {
            Some(number) if (1..=self.rules.router.count).contains(&number) => {
                Ok(RouterId(number - 1).into())
            }
            _ => {
                self.sector(name).map(Into::into).map_err(|_| format!("there is no sNet or router {name:?}"))
            }
        }
    }

    fn flight(&self, flight: FlightId) -> Result<(), String> {
        if flight.index() < self.session.flights {
            Ok(())
        } else {
            Err(format!("there is no flight {}", flight.0))
        }
    }

    fn booking(&self, booking: BookingId) -> Result<(), String> {
        if booking.router.0 >= self.rules.router.count {
            return Err(format!("a booking names router {}, which does not exist", booking.router.0));
        }
        self.flight(booking.flight)
    }

    fn steps(&self, profile: Profile, mut steps: impl Iterator<Item = Step>) -> Result<(), String> {
        if profile.speed_mmps == 0 || profile.climb_mmps == 0 {
            return Err("a speed is zero".into());
        }
        match steps.find(|&step| !self.rules.air.knows(step)) {
            Some(step) => Err(format!("the step {} is not in the network", serde_json::json!(step))),
            None => Ok(()),
        }
    }

    fn question(&self, question: &Question) -> Result<(), String> {
        self.flight(question.flight)?;
        self.steps(question.craft.profile, question.asks.iter().flat_map(|ask| &ask.steps).map(|step| step.1))
    }

    fn claim(&self, claim: &Claim) -> Result<(), String> {
        self.booking(claim.booking)?;
        if claim.steps.is_empty() {
            return Err("a claim has no steps".into());
        }
        self.steps(claim.profile, claim.steps.iter().map(|step| step.1))
    }

    fn care(&self, care: &Care) -> Result<(), String> {
        let plan = &care.filed.plan;
        self.booking(care.filed.booking)?;
        if plan.steps.is_empty() {
            return Err("a plan has no steps".into());
        }
        self.steps(plan.profile, plan.steps.iter().copied())
    }

    /// Whether all that a call names exists.
    pub fn check(&self, call: &Call) -> Result<(), String> {
        match call {
            Call::Answer { question } | Call::RelevantToQuestion { question } => self.question(question),
            Call::Reserve { claim }
            | Call::ReserveUnchecked { claim }
            | Call::RelevantToClaim { claim }
            | Call::NextStart { claim } => self.claim(claim),
            Call::HandOver { care, .. } | Call::TakeCare { care } | Call::DropCare { care } => {
                self.care(care)
            }
            Call::Invariant { flight: Some(flight), .. } | Call::Serve { flight, .. } => self.flight(*flight),
            Call::Extend { for_s, .. } if *for_s < 0.0 => Err("`for_s` is negative".into()),
            Call::SetTimer { after_s, .. } if *after_s < 0.0 => Err("`after_s` is negative".into()),
            _ => Ok(()),
        }
    }

    /// Checks whatever a Rust protocol could find in a body and hand to its sNet.
    fn contents(&self, body: &Value) -> Result<(), String> {
        match body {
            Value::Array(items) => items.iter().try_for_each(|item| self.contents(item)),
            Value::Object(fields) => {
                if let Ok(question) = Question::deserialize(body) {
                    self.question(&question)?;
                }
                if let Ok(claim) = Claim::deserialize(body) {
                    self.claim(&claim)?;
                }
                if let Ok(care) = Care::deserialize(body) {
                    self.care(&care)?;
                }
                fields.values().try_for_each(|field| self.contents(field))
            }
            _ => Ok(()),
        }
    }

    /// The message and its receiver.
    /// With a Rust protocol on the other side, that gives the kind and the flight.
    pub fn message(&self, outgoing: Outgoing) -> Result<(ActorId, JsonMessage), String> {
        let (kind, flight) = match &self.session.partner {
            Some(partner) => {
                let native = partner.parse(&outgoing.body).map_err(|error| format!("in `body`: {error}"))?;
                self.contents(&partner.describe(&native.body).unwrap_or_default())?;
                (native.kind.into_owned(), native.flight)
            }
            None => (outgoing.kind.ok_or("there is no `kind`")?, outgoing.flight),
        };
        let plain = |letter: char| letter.is_ascii_alphanumeric() || "-_".contains(letter);
        if !(1..=40).contains(&kind.len()) || !kind.chars().all(plain) {
            return Err("a `kind` is 1 to 40 letters, digits, `-` and `_`".into());
        }
        if Message::KINDS.contains(&kind.as_str()) {
            return Err(format!("the kind `{kind}` is one of unet's own"));
        }
        if let Some(flight) = flight {
            self.flight(flight)?;
        }
        Ok((self.actor(&outgoing.to)?, JsonMessage { kind, flight, json: self.opened(&outgoing.body)? }))
    }

    /// A body's JSON with nothing sealed in it.
    fn opened(&self, body: &Value) -> Result<String, String> {
        let json = text(body);
        if self.session.ready.sealed
            && let Cow::Owned(opened) = sealed::open(json.as_bytes())
        {
            let is_json = |opened: &String| serde_json::from_str::<IgnoredAny>(opened).is_ok();
            return String::from_utf8(opened).ok().filter(is_json).ok_or("a sealed value was changed".into());
        }
        Ok(json)
    }
}
