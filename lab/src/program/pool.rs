//! The processes that wait between runs, of a program that offers to be reused.

use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use serde_json::json;

use super::child::locked;
use super::conversation::Conversation;

/// It never holds more processes than were once at work together. They end when it is dropped.
#[derive(Default)]
pub struct Pool {
    idle: Mutex<Vec<Conversation>>,
    has_had_a_run: AtomicBool,
}

impl Pool {
    /// Notes that a run begins, and says whether it is worth offering reuse.
    /// It is not in a command's first run, which is often its only one.
    pub(super) fn begin_run(&self) -> bool {
        self.has_had_a_run.swap(true, Ordering::Relaxed)
    }

    pub(super) fn take(&self) -> Option<Conversation> {
        locked(&self.idle).pop()
    }
}

/// A process at work, for one run or one life of an actor. Then it goes back to its pool, or it ends.
pub(super) struct Process {
    /// `None` only while it is dropped.
    child: Option<Conversation>,
    pool: Option<Arc<Pool>>,
}

impl Process {
    pub fn new(child: Conversation, pool: Option<Arc<Pool>>) -> Self {
        Self { child: Some(child), pool }
    }
}

impl Deref for Process {
    type Target = Conversation;

    fn deref(&self) -> &Conversation {
        self.child.as_ref().expect("it has its child until it is dropped")
    }
}

impl DerefMut for Process {
    fn deref_mut(&mut self) -> &mut Conversation {
        self.child.as_mut().expect("it has its child until it is dropped")
    }
}

/// Tells a child that its run is over, and says whether it is ready for another.
fn end_run(child: &mut Conversation) -> bool {
    let id = child.next_id();
    let answer = child.ask(&json!({ "event": "end", "id": id }));
    answer.is_ok_and(|(line, _)| line == json!({ "call": "done", "id": id }))
}

impl Drop for Process {
    fn drop(&mut self) {
        if let Some((pool, mut child)) = self.pool.take().zip(self.child.take())
            && !child.is_stopped()
            && end_run(&mut child)
        {
            locked(&pool.idle).push(child);
        }
    }
}
