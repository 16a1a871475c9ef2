//! The router: it asks, proposes, and puts `book`s and `free`s into its sessions.

#![allow(clippy::disallowed_types, reason = "the order of a hash set is one of the planted bugs")]

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::sync::atomic::{AtomicU64, Ordering};

use unet_protocol::{ActorId, Answer, BookingId, Claim, Question, SectorId};

use super::bug::Bug;
use super::message::{Command, Message, Position};
use super::session::{Outcome, Session};
use crate::{Attempt, RouterContext, RouterSide, Saved};

/// The router ends an attempt after this many timeouts.
const ATTEMPT_TIMEOUTS: usize = 30;

/// With [`Bug::StaticEpochs`], the next epoch that nobody has had.
static UNUSED_EPOCH: AtomicU64 = AtomicU64::new(1);

type Context<'a> = RouterContext<'a, Router>;

pub struct Router {
    bug: Bug,
    /// Higher in each life than in any before it that sent a message.
    epoch: u64,
    sessions: BTreeMap<SectorId, Session>,
    attempts: BTreeMap<BookingId, Progress>,
    /// For each booking being released, the sNets that have yet to acknowledge its `free`.
    releasing: BTreeMap<BookingId, BTreeSet<SectorId>>,
    is_ticking: bool,
}

#[derive(Default)]
struct Progress {
    unanswered: BTreeMap<SectorId, Question>,
    has_seen_tick: bool,
    answers: Vec<(SectorId, Answer)>,
    /// The sNets that have yet to grant their claim, each with its place along the route.
    ungranted: BTreeMap<SectorId, usize>,
    replaces: Option<(BookingId, Vec<SectorId>)>,
}

impl From<Bug> for Router {
    fn from(bug: Bug) -> Self {
        let (sessions, attempts, releasing) = Default::default();
        Self { bug, epoch: 0, sessions, attempts, releasing, is_ticking: false }
    }
}

impl RouterSide for Router {
    type Message = Message;
    /// The one tick that repeats everything.
    type Timer = ();

    fn negotiate(&mut self, Attempt { booking, questions, replaces, .. }: Attempt, cx: &mut Context<'_>) {
        for (snet, question) in &questions {
            cx.send(*snet, &Message::Ask(booking, question.clone()));
        }
        let unanswered = questions.into_iter().collect();
        self.attempts.insert(booking, Progress { unanswered, replaces, ..Progress::default() });
        self.keep_ticking(cx);
    }

    fn forget(&mut self, booking: BookingId, _: &mut Context<'_>) {
        self.attempts.remove(&booking);
    }

    fn release(&mut self, booking: BookingId, snets: &[SectorId], cx: &mut Context<'_>) {
        if let Some(left) = self.releasing.get(&booking).cloned() {
            left.into_iter().for_each(|snet| self.session(snet).wake());
            self.keep_ticking(cx);
            return;
        }
        for &snet in snets {
            self.command(snet, Command::Free(booking), cx);
        }
        if snets.is_empty() || self.bug == Bug::ReleasedWhenQueued {
            cx.released(booking);
        } else {
            self.releasing.insert(booking, snets.iter().copied().collect());
        }
    }

    fn message(&mut self, from: ActorId, message: Message, cx: &mut Context<'_>) {
        let Some(snet) = from.sector() else { return };
        match message {
            Message::Answer(booking, answer) => self.answered(snet, booking, answer, cx),
            Message::Ack(position) => self.acknowledged(snet, &position, cx),
            _ => {}
        }
    }

    fn timer(&mut self, (): (), cx: &mut Context<'_>) {
        self.is_ticking = false;
        self.repeat_questions(cx);
        let mut snets: Vec<SectorId> = self.sessions.keys().copied().collect();
        if self.bug == Bug::HashedSessions {
            snets = HashSet::<SectorId>::from_iter(snets).into_iter().collect();
        }
        for snet in snets {
            self.session(snet).tick(cx);
        }
        if !self.attempts.is_empty() || self.sessions.values().any(Session::is_busy) {
            self.keep_ticking(cx);
        }
    }

    fn recover(&mut self, saved: &Saved<'_>, cx: &mut Context<'_>) {
        let last: u64 = saved.get("epoch").unwrap_or_default();
        self.epoch = match self.bug {
            Bug::StaticEpochs => UNUSED_EPOCH.fetch_add(1, Ordering::Relaxed),
            _ => last + 1,
        };
        let to_save = if self.bug == Bug::OldEpochSaved { last } else { self.epoch };
        cx.save("epoch", &to_save);
    }
}

impl Router {
    fn session(&mut self, snet: SectorId) -> &mut Session {
        self.sessions.entry(snet).or_insert_with(|| Session::new(self.bug, snet, self.epoch))
    }

    fn command(&mut self, snet: SectorId, command: Command, cx: &mut Context<'_>) {
        self.session(snet).push(command, cx);
        if self.bug == Bug::TimerPerCommand {
            self.is_ticking = false;
        }
        self.keep_ticking(cx);
    }

    fn keep_ticking(&mut self, cx: &mut Context<'_>) {
        if !self.is_ticking {
            self.is_ticking = true;
            cx.set_timer(cx.timeout(), &());
        }
    }

    fn repeat_questions(&mut self, cx: &mut Context<'_>) {
        for (&booking, progress) in &mut self.attempts {
            if progress.has_seen_tick {
                for (&snet, question) in &progress.unanswered {
                    cx.send(snet, &Message::Ask(booking, question.clone()));
                }
            }
            progress.has_seen_tick = true;
        }
    }

    fn answered(&mut self, snet: SectorId, booking: BookingId, answer: Answer, cx: &mut Context<'_>) {
        let Some(progress) = self.attempts.get_mut(&booking) else { return };
        if progress.unanswered.remove(&snet).is_none() {
            return;
        }
        progress.answers.push((snet, answer));
        if !progress.unanswered.is_empty() {
            return;
        }
        let Some(mut claims) = cx.propose(booking, &progress.answers) else { return };
        if self.bug == Bug::CornersSkipped {
            claims = without_corners(claims);
        }
        progress.ungranted = claims.iter().enumerate().map(|(leg, (snet, _))| (*snet, leg)).collect();
        self.book(booking, claims, cx);
    }

    fn book(&mut self, booking: BookingId, claims: Vec<(SectorId, Claim)>, cx: &mut Context<'_>) {
        if !claims.iter().all(|(snet, _)| self.session(*snet).has_credit()) {
            self.fail(booking, cx);
            return;
        }
        let attempt_end = || (0..ATTEMPT_TIMEOUTS).fold(cx.now(), |time, _| time + cx.timeout());
        let deadline = (self.bug == Bug::BookDeadline).then(attempt_end);
        for (snet, claim) in claims {
            self.command(snet, Command::Book { claim, deadline }, cx);
        }
    }

    fn acknowledged(&mut self, snet: SectorId, position: &Position, cx: &mut Context<'_>) {
        for Outcome { command, is_denied } in self.session(snet).acknowledge(position, cx) {
            match command {
                Command::Book { claim, .. } if is_denied => self.fail(claim.booking, cx),
                Command::Book { claim, .. } => self.granted(snet, claim.booking, cx),
                Command::Free(booking) => self.freed(snet, booking, cx),
            }
        }
    }

    fn fail(&mut self, booking: BookingId, cx: &mut Context<'_>) {
        if self.attempts.remove(&booking).is_some() {
            cx.fail(booking);
        }
    }

    fn granted(&mut self, snet: SectorId, booking: BookingId, cx: &mut Context<'_>) {
        let Some(progress) = self.attempts.get_mut(&booking) else { return };
        let Some(leg) = progress.ungranted.remove(&snet) else { return };
        if self.bug == Bug::EightLegs {
            let bit = |leg: usize| 1u8.wrapping_shl(leg as u32);
            progress.ungranted.retain(|_, other| bit(*other) != bit(leg));
        }
        if !progress.ungranted.is_empty() {
            return;
        }
        let replaces = progress.replaces.take();
        self.attempts.remove(&booking);
        cx.clear(booking);
        if let (Bug::EagerReroute, Some((old, snets))) = (self.bug, replaces) {
            snets.into_iter().for_each(|snet| self.command(snet, Command::Free(old), cx));
        }
    }

    fn freed(&mut self, snet: SectorId, booking: BookingId, cx: &mut Context<'_>) {
        let Some(left) = self.releasing.get_mut(&booking) else { return };
        left.remove(&snet);
        if left.is_empty() {
            self.releasing.remove(&booking);
            cx.released(booking);
        }
    }
}

/// Leaves out the sectors whose corner the route only cuts: a lane in, a junction and a lane out.
/// The sNets before and after them book those lanes too.
fn without_corners(claims: Vec<(SectorId, Claim)>) -> Vec<(SectorId, Claim)> {
    let ends = [0, claims.len() - 1];
    let legs = claims.into_iter().enumerate();
    let kept = legs.filter(|(leg, (_, claim))| ends.contains(leg) || claim.steps.len() != 3);
    kept.map(|(_, claim)| claim).collect()
}
