//! Seeded randomness. Each source has a stream of its own, so that adding one reshuffles no other.

use rand::SeedableRng;
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// A generator whose output is fixed for good, unlike `rand`'s defaults.
pub type Stream = rand_xoshiro::Xoshiro256PlusPlus;

/// The stream of the `index`th source of this kind.
pub fn stream(seed: u64, kind: &str, index: u64) -> Stream {
    Stream::seed_from_u64(mix(xxh3_64_with_seed(kind.as_bytes(), seed), index))
}

/// A well-spread function of two numbers.
pub fn mix(seed: u64, value: u64) -> u64 {
    xxh3_64_with_seed(&value.to_le_bytes(), seed)
}
