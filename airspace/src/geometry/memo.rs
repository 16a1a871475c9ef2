//! Keeps what has been worked out about steps. Each value follows from its key alone, so what is kept cannot
//! change a run.

use std::sync::{Mutex, MutexGuard, PoisonError};

use unet_protocol::{Lookup, Profile, Step};

/// Threads share an airspace, and seldom want the same one of these at once.
const SHARDS: usize = 256;

type Shard<V> = Lookup<(Step, Profile), V>;

pub(super) struct Memo<V> {
    shards: Box<[Mutex<Shard<V>>]>,
    /// A shard that has this many values starts afresh.
    most_in_shard: usize,
}

impl<V: Clone> Memo<V> {
    pub fn holding(most: usize) -> Self {
        Self { shards: (0..SHARDS).map(|_| Mutex::default()).collect(), most_in_shard: most / SHARDS }
    }

    fn shard(&self, step: Step) -> MutexGuard<'_, Shard<V>> {
        self.shards[step.edge().index() % SHARDS].lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn get(&self, key @ (step, _): (Step, Profile), work_out: impl FnOnce() -> V) -> V {
        if let Some(known) = self.shard(step).get(&key) {
            return known.clone();
        }
        let value = work_out();
        let mut shard = self.shard(step);
        if shard.len() >= self.most_in_shard {
            shard.clear();
        }
        shard.insert(key, value.clone());
        value
    }
}

#[cfg(test)]
mod tests {
    use unet_protocol::EdgeId;

    use super::*;

    #[test]
    fn a_value_is_kept_until_its_shard_is_full() {
        let memo = Memo::holding(2 * SHARDS);
        let get =
            |speed_mps, value| memo.get((Step::Lane(EdgeId(0)), Profile::new(speed_mps, 1.0)), || value);
        assert_eq!([get(1.0, 'a'), get(2.0, 'b'), get(1.0, 'c')], ['a', 'b', 'a']);
        assert_eq!([get(3.0, 'd'), get(1.0, 'e')], ['d', 'e']);
    }
}
