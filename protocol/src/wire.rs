//! The binary encoding of messages, durable stores and traces.
//!
//! bincode is unmaintained (RUSTSEC-2025-0141), so no other module names it. It cannot decode
//! `#[serde(tag)]`, `untagged` or `flatten`.

use bincode::config::{Config, standard};
use serde::Serialize;
use serde::de::DeserializeOwned;
use xxhash_rust::xxh3::xxh3_64;

/// The most that decoding one value may allocate. Without a limit, nine bytes can abort the process.
const LIMIT: usize = 64 << 20;

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct WireError(String);

fn config() -> impl Config {
    standard().with_limit::<LIMIT>()
}

struct Append<'a>(&'a mut Vec<u8>);

impl bincode::enc::write::Writer for Append<'_> {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> Result<(), bincode::error::EncodeError> {
        self.0.extend_from_slice(bytes);
        Ok(())
    }
}

/// Appends `value` to `bytes`.
///
/// # Panics
/// If the type asks serde for something that the encoding lacks, such as `flatten`.
pub fn append<T: Serialize + ?Sized>(value: &T, bytes: &mut Vec<u8>) {
    if let Err(error) = bincode::serde::encode_into_writer(value, Append(bytes), config()) {
        panic!("{} cannot be encoded: {error}", std::any::type_name::<T>());
    }
}

pub fn encode<T: Serialize + ?Sized>(value: &T) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(64);
    append(value, &mut bytes);
    bytes
}

/// Decodes one value from the front of `bytes`, and moves past it.
pub fn take<T: DeserializeOwned>(bytes: &mut &[u8]) -> Result<T, WireError> {
    let (value, used) =
        bincode::serde::decode_from_slice(bytes, config()).map_err(|error| WireError(error.to_string()))?;
    *bytes = &bytes[used..];
    Ok(value)
}

pub fn decode<T: DeserializeOwned>(mut bytes: &[u8]) -> Result<T, WireError> {
    let value = take(&mut bytes)?;
    if bytes.is_empty() { Ok(value) } else { Err(WireError(format!("{} bytes left over", bytes.len()))) }
}

/// A value as a link carries it: encoded, then a checksum.
pub fn frame<T: Serialize>(value: &T) -> Vec<u8> {
    let mut bytes = encode(value);
    bytes.extend(xxh3_64(&bytes).to_le_bytes());
    bytes
}

pub fn unframe<T: DeserializeOwned>(frame: &[u8]) -> Result<T, WireError> {
    match frame.split_last_chunk() {
        Some((bytes, sum)) if xxh3_64(bytes) == u64::from_le_bytes(*sum) => decode(bytes),
        _ => Err(WireError("wrong checksum".into())),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Message;

    #[test]
    fn a_huge_length_is_an_error_and_not_an_allocation() {
        assert!(decode::<String>(&[253, 255, 255, 255, 255, 255, 255, 255, 127]).is_err());
    }

    #[test]
    fn any_flipped_bit_spoils_a_frame() {
        let message = Message::Land { sortie: 7 };
        let whole = frame(&message);
        assert_eq!(unframe::<Message>(&whole).unwrap(), message);
        for bit in 0..whole.len() * 8 {
            let mut altered = whole.clone();
            altered[bit / 8] ^= 1 << (bit % 8);
            assert!(unframe::<Message>(&altered).is_err());
        }
    }
}
