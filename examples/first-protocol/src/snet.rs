use std::collections::BTreeMap;

use unet::{ActorId, RouterId, Saved, SnetContext, SnetSide};

use crate::message::{Body, Message};

#[derive(Default)]
pub struct Snet {
    /// Each router's highest released serial, so that a late `book` cannot undo a release.
    floors: BTreeMap<RouterId, u64>,
}

impl SnetSide for Snet {
    type Message = Message;
    type Timer = ();

    fn message(&mut self, from: ActorId, Message(booking, body): Message, cx: &mut SnetContext<'_, Self>) {
        let is_new = self.floors.get(&booking.router) < Some(&booking.serial);
        let reply = match body {
            Body::Ask(question) => Body::Answer(cx.answer(&question)),
            Body::Book(claim) if is_new && cx.reserve(&claim) => {
                cx.persist(booking);
                Body::Booked
            }
            Body::Book(_) => Body::Denied,
            Body::Release => {
                if is_new {
                    self.floors.insert(booking.router, booking.serial);
                    cx.save("floors", &self.floors);
                }
                cx.free(booking);
                Body::Released
            }
            _ => return,
        };
        cx.send(from, &Message(booking, reply));
    }

    fn recover(&mut self, saved: &Saved<'_>, _: &mut SnetContext<'_, Self>) {
        self.floors = saved.get("floors").unwrap_or_default();
    }
}
