//! The insides of questions, answers and claims, as strings, for a program that only passes them on.
//!
//! They are most of what goes through the pipe, and a program would spend most of its time building their
//! objects and writing their numbers. A sealed value is the value's own JSON, so opening it needs no table,
//! and a message has the same bytes on the links as if it had never been sealed.

use std::borrow::Cow;
use std::sync::LazyLock;

use memchr::memmem::Finder;
use memchr::{memchr, memchr2};

/// The start of a sealed value, with its opening quote.
const MARK: &[u8] = br#""unet-sealed:"#;
static MARKS: LazyLock<Finder<'_>> = LazyLock::new(|| Finder::new(MARK));
/// It stands for a quote. No language's JSON writer escapes it.
const QUOTE: u8 = b'~';

/// A field to seal. What surrounds it tells it from a protocol's own field of the same name.
struct Field {
    /// The key of the number that comes before it, if it takes that to tell.
    after: Option<&'static [u8]>,
    key: &'static [u8],
    starts: &'static [u8],
    followed_by: &'static [u8],
}

const FIELDS: [Field; 5] = [
    Field::new(br#""craft":"#, br#"{"profile":{"speed_mmps":"#, br#","priority":"#),
    Field::new(br#""asks":"#, br#"[{"steps":[["#, b"}"),
    Field::new(br#""taken":"#, b"[[", br#","closures":["#),
    Field::new(br#""profile":"#, br#"{"speed_mmps":"#, br#","priority":"#),
    Field { after: Some(br#""branch":"#), ..Field::new(br#","steps":"#, b"[[", b"}") },
];

impl Field {
    const fn new(key: &'static [u8], starts: &'static [u8], followed_by: &'static [u8]) -> Self {
        Self { after: None, key, starts, followed_by }
    }

    /// The length of its value, if that comes between these two.
    fn length(&self, before: &[u8], rest: &[u8]) -> Option<usize> {
        let earlier = before.strip_suffix(self.key).filter(|_| rest.starts_with(self.starts))?;
        if let Some(key) = self.after {
            let colon = earlier.iter().rposition(|&byte| byte == b':')?;
            earlier[..=colon].strip_suffix(key)?;
        }
        sealable_length(rest).filter(|&length| rest[length..].starts_with(self.followed_by))
    }
}

/// The length of the list or object that `json` starts with. `None` if a string could not hold it as it is.
fn sealable_length(json: &[u8]) -> Option<usize> {
    let mut depth = 0;
    let mut is_in_a_string = false;
    for (place, &byte) in json.iter().enumerate() {
        match byte {
            QUOTE | b'\\' | 0x7f.. => return None,
            b'"' => is_in_a_string = !is_in_a_string,
            _ if is_in_a_string => {}
            b'[' | b'{' => depth += 1,
            b']' | b'}' if depth == 1 => return Some(place + 1),
            b']' | b'}' => depth -= 1,
            _ => {}
        }
    }
    None
}

fn swapped(text: &[u8], old: u8, new: u8) -> impl Iterator<Item = u8> {
    text.iter().map(move |&byte| if byte == old { new } else { byte })
}

/// Seals the fields in JSON that was written here.
pub(super) fn seal(json: &[u8]) -> Vec<u8> {
    let mut sealed = Vec::with_capacity(json.len() + 8 * MARK.len());
    let mut copied = 0;
    let mut searched = 0;
    while let Some(bracket) = memchr2(b'[', b'{', &json[searched..]).map(|place| searched + place) {
        searched = bracket + 1;
        let (before, rest) = json.split_at(bracket);
        if let Some(length) = FIELDS.iter().find_map(|field| field.length(before, rest)) {
            sealed.extend_from_slice(&before[copied..]);
            sealed.extend_from_slice(MARK);
            sealed.extend(swapped(&rest[..length], b'"', QUOTE));
            sealed.push(b'"');
            copied = bracket + length;
            searched = copied;
        }
    }
    sealed.extend_from_slice(&json[copied..]);
    sealed
}

/// Opens every sealed value.
/// One inside a longer string, where a program has put JSON of its own, stays sealed.
pub(super) fn open(json: &[u8]) -> Cow<'_, [u8]> {
    let mut opened = Vec::new();
    let mut copied = 0;
    let mut searched = 0;
    while let Some(quote) = MARKS.find(&json[searched..]).map(|place| searched + place) {
        searched = quote + 1;
        if !json[..quote].ends_with(b"\\")
            && let Some(end) = memchr(b'"', &json[searched..]).map(|place| searched + place)
        {
            opened.reserve(json.len() - copied);
            opened.extend_from_slice(&json[copied..quote]);
            opened.extend(swapped(&json[quote + MARK.len()..end], QUOTE, b'"'));
            copied = end + 1;
            searched = copied;
        }
    }
    if copied == 0 {
        return json.into();
    }
    opened.extend_from_slice(&json[copied..]);
    opened.into()
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};
    use unet_protocol::{Answer, BookingId, Claim, EdgeId, FlightId, Profile, RouterId, Step, Time, Times};

    use super::*;

    fn sealed(value: &Value) -> Value {
        let json = value.to_string();
        let sealed = seal(json.as_bytes());
        assert_eq!(open(&sealed), json.as_bytes());
        serde_json::from_slice(&sealed).unwrap()
    }

    #[test]
    fn an_answer_is_sealed_wherever_it_stands() {
        let mut answer = Answer::default();
        answer.taken.push(Times::between(Time::ZERO, Time::from_secs(1.5)));
        let body = sealed(&json!(["é\"", { "mine": answer }, answer]));
        assert_eq!(body[1]["mine"]["taken"], "unet-sealed:[[[0.0,1.5]]]");
        assert_eq!(body[2], body[1]["mine"]);
        let quoted = json!(body.to_string()).to_string();
        assert_eq!(open(quoted.as_bytes()), quoted.as_bytes());
    }

    #[test]
    fn a_claim_keeps_its_stable_fields_open() {
        let booking = BookingId::new(FlightId(3), RouterId(0), 7);
        let start = Time::from_secs(2.5);
        let claim =
            Claim::new(booking, Profile::new(4.0, 4.0), start, [(start, Step::Lane(EdgeId(9)))].into());
        let claim = sealed(&json!(claim));
        assert_eq!(claim["steps"], "unet-sealed:[[2.5,{~lane~:9}]]");
        assert!(claim["profile"].is_string());
        assert_eq!(claim["booking"], json!(booking));
        assert_eq!(
            [&claim["priority"], &claim["displaces"], &claim["start"]],
            [&json!(0), &json!(false), &json!(2.5)]
        );
    }

    #[test]
    fn a_protocols_own_fields_and_what_a_string_cannot_hold_stay_open() {
        for own in [
            json!({ "taken": [[1, 2]], "asks": [{ "steps": 3 }], "craft": "small" }),
            json!({ "round": 2, "steps": [[1, 2]] }),
            json!({ "taken": [["~"]], "closures": [] }),
            json!({ "taken": [["\n"]], "closures": [] }),
            json!({ "taken": [["é"]], "closures": [] }),
        ] {
            assert_eq!(sealed(&own), own);
        }
        assert!(sealed(&json!({ "taken": [["]]"]], "closures": [] }))["taken"].is_string());
    }
}
