//! Comparing the names that users write, and suggesting the one that they meant.

use std::cmp::Ordering;

/// Longer lists of choices are cut short.
const LISTED: usize = 24;

/// The choice that `wrong` is most likely a slip for.
pub fn nearest<'a>(wrong: &str, choices: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    // Comparing takes time in the product of the lengths.
    let fold = |text: &str| text.chars().take(64).flat_map(char::to_lowercase).collect::<String>();
    let wrong = fold(wrong);
    let likeness = |choice: &str| {
        let choice = fold(choice);
        let unit_left_off =
            wrong.len() > 2 && choice.strip_prefix(&wrong).is_some_and(|end| end.starts_with('_'));
        strsim::normalized_damerau_levenshtein(&wrong, &choice).max(if unit_left_off { 0.8 } else { 0.0 })
    };
    let close = choices.into_iter().map(|choice| (likeness(choice), choice)).filter(|pair| pair.0 > 0.55);
    close.min_by(|a, b| b.0.total_cmp(&a.0)).map(|pair| pair.1)
}

/// A hint for a name that is not among the choices: the nearest, or else a list.
pub fn suggest<'a>(wrong: &str, choices: impl IntoIterator<Item = &'a str> + Clone) -> String {
    if let Some(choice) = nearest(wrong, choices.clone()) {
        return format!("did you mean `{choice}`?");
    }
    let mut listed: Vec<&str> = choices.into_iter().take(LISTED + 1).collect();
    if let Some(last) = listed.get_mut(LISTED) {
        *last = "…";
    }
    format!("choose from: {}", listed.join(", "))
}

/// A user's text, fit to stand in a one-line message.
pub(crate) fn quoted(text: &str) -> String {
    let shown: String = text.chars().take(60).collect();
    format!("{shown:?}{}", if shown.len() < text.len() { "…" } else { "" })
}

/// The order in which people count: `f2` before `f10`. Only equal names tie.
pub(crate) fn natural(a: &str, b: &str) -> Ordering {
    fn runs(text: &str) -> impl Iterator<Item = (usize, &[u8])> {
        text.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()).map(|run| {
            let zeros = run.iter().take_while(|&&byte| byte == b'0').count();
            (if run[0].is_ascii_digit() { run.len() - zeros } else { usize::MAX }, &run[zeros..])
        })
    }
    runs(a).cmp(runs(b)).then_with(|| a.cmp(b))
}
