//! What a command has to tell while it works. Python comes and looks, so the work never waits for the GIL.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use unet_lab::monitor::{Monitor, Task};

#[derive(Default)]
pub struct Progress {
    cancel: Arc<AtomicBool>,
    notes: Mutex<Vec<String>>,
    /// The work under way, by the order in which it began.
    stages: Mutex<BTreeMap<u64, Stage>>,
    stages_begun: AtomicU64,
}

enum Stage {
    Open { doing: &'static str, status: String },
    Counted { done: u64, total: u64, unit: &'static str },
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Progress {
    pub fn cancel(&self) {
        self.cancel.store(true, Ordering::Relaxed);
    }

    pub fn take_notes(&self) -> Vec<String> {
        std::mem::take(&mut locked(&self.notes))
    }

    /// The latest work that is under way, in words. Empty if there is none.
    pub fn status(&self) -> String {
        match locked(&self.stages).values().next_back() {
            Some(Stage::Open { doing, status }) if status.is_empty() => (*doing).into(),
            Some(Stage::Open { doing, status }) => format!("{doing}: {status}"),
            Some(Stage::Counted { done, total, unit }) => format!("{done} of {total} {unit}"),
            None => String::new(),
        }
    }
}

pub struct SharedMonitor(pub Arc<Progress>);

impl SharedMonitor {
    fn show(&self, stage: Stage) -> Box<dyn Task> {
        let number = self.0.stages_begun.fetch_add(1, Ordering::Relaxed);
        locked(&self.0.stages).insert(number, stage);
        Box::new(Shown { progress: self.0.clone(), number })
    }
}

impl Monitor for SharedMonitor {
    fn note(&self, text: &str) {
        locked(&self.0.notes).push(text.into());
    }

    fn begin(&self, doing: &'static str) -> Box<dyn Task> {
        self.show(Stage::Open { doing, status: String::new() })
    }

    fn begin_counted(&self, done: u64, total: u64, unit: &'static str) -> Box<dyn Task> {
        self.show(Stage::Counted { done, total, unit })
    }

    fn cancel_flag(&self) -> &Arc<AtomicBool> {
        &self.0.cancel
    }
}

struct Shown {
    progress: Arc<Progress>,
    number: u64,
}

impl Task for Shown {
    fn advance(&self) {
        if let Some(Stage::Counted { done, .. }) = locked(&self.progress.stages).get_mut(&self.number) {
            *done += 1;
        }
    }

    fn report(&self, latest: &str) {
        if let Some(Stage::Open { status, .. }) = locked(&self.progress.stages).get_mut(&self.number) {
            latest.clone_into(status);
        }
    }
}

impl Drop for Shown {
    fn drop(&mut self) {
        locked(&self.progress.stages).remove(&self.number);
    }
}
