use std::collections::{BTreeMap, BTreeSet};

use unet::{ActorId, Answer, Attempt, BookingId, ProtocolMessage, RouterContext, RouterSide, SectorId};

use crate::message::{Body, Message};

#[derive(Default)]
pub struct Router {
    attempts: BTreeMap<BookingId, Progress>,
    releasing: BTreeMap<BookingId, BTreeSet<SectorId>>,
}

#[derive(Default)]
struct Progress {
    /// The messages that await a reply.
    waiting: BTreeMap<SectorId, Message>,
    answers: Vec<(SectorId, Answer)>,
}

impl RouterSide for Router {
    type Message = Message;
    /// A booking, and the kind of message to repeat for it.
    type Timer = (BookingId, String);

    fn negotiate(&mut self, Attempt { booking, questions, .. }: Attempt, cx: &mut RouterContext<'_, Self>) {
        let progress = self.attempts.entry(booking).or_default();
        for (snet, question) in questions {
            progress.waiting.insert(snet, Message(booking, Body::Ask(question)));
        }
        self.timer((booking, "ask".into()), cx);
    }

    fn timer(&mut self, (booking, kind): Self::Timer, cx: &mut RouterContext<'_, Self>) {
        let Some(Progress { waiting, .. }) = self.attempts.get(&booking) else { return };
        if waiting.values().any(|message| message.kind() == kind) {
            waiting.iter().for_each(|(&snet, message)| cx.send(snet, message));
            cx.set_timer(cx.timeout(), &(booking, kind));
        }
    }

    fn message(&mut self, from: ActorId, Message(booking, body): Message, cx: &mut RouterContext<'_, Self>) {
        let Some(snet) = from.sector() else { return };
        if let (Body::Released, Some(left)) = (&body, self.releasing.get_mut(&booking)) {
            left.remove(&snet);
            if left.is_empty() {
                self.releasing.remove(&booking);
                cx.released(booking);
            }
        }
        let Some(Progress { waiting, answers }) = self.attempts.get_mut(&booking) else { return };
        match (body, waiting.get(&snet)) {
            (Body::Answer(answer), Some(Message(_, Body::Ask(_)))) => {
                waiting.remove(&snet);
                answers.push((snet, answer));
                if waiting.is_empty() {
                    for (snet, claim) in cx.propose(booking, answers).unwrap_or_default() {
                        waiting.insert(snet, Message(booking, Body::Book(claim)));
                    }
                    self.timer((booking, "book".into()), cx);
                }
            }
            (Body::Booked, Some(Message(_, Body::Book(_)))) => {
                waiting.remove(&snet);
                if waiting.is_empty() {
                    cx.clear(booking);
                }
            }
            (Body::Denied, _) => cx.fail(booking),
            _ => {}
        }
    }

    fn forget(&mut self, booking: BookingId, _: &mut RouterContext<'_, Self>) {
        self.attempts.remove(&booking);
    }

    fn release(&mut self, booking: BookingId, snets: &[SectorId], cx: &mut RouterContext<'_, Self>) {
        let left = self.releasing.entry(booking).or_insert_with(|| snets.iter().copied().collect());
        left.iter().for_each(|&snet| cx.send(snet, &Message(booking, Body::Release)));
    }
}
