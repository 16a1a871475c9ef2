//! A scenario's risk, with what it leaves out right beneath it.

use unet_lab::risk::{MarginSearch, Rate, Risk, Shares, Target};
use unet_lab::text::{counted, one_line};

use super::sweep::columns;

const PLACES_SHOWN: usize = 5;

pub fn text(risk: &Risk) -> String {
    let mut text = format!("{}\n", headline(risk));
    for omission in &risk.left_out {
        text += &format!("  ! {}\n", one_line(&omission.text));
    }
    let figures = &risk.figures;
    let row =
        |name: &str, rate: &Rate| vec![name.into(), per_flight_hour(rate), bounded(rate, rate.each_run())];
    text += "\n";
    text += &columns(vec![
        ["", "per flight hour (95% bounds)", "per run (95% bounds)"].map(String::from).into(),
        row("losses", &figures.losses),
        row("collisions", &figures.collisions),
    ]);
    text += "\n";
    let mut line = |label: &str, words: String| text += &format!("{label:12}{}\n", one_line(&words));
    line("scenario", subject(risk));
    let hours = significant(figures.flight_hours);
    line("flown", format!("{} of {hours} flight hours each", counted(risk.runs, "run")));
    line(
        "delay",
        format!("{:.1} s on average, with a margin of {} m", figures.mean_delay_s, figures.margin_m),
    );
    for (index, kind) in risk.encounters.iter().enumerate() {
        line(if index == 0 { "encounters" } else { "" }, shares(kind.kind.into(), kind.shares, risk));
    }
    for (index, place) in risk.places.iter().take(PLACES_SHOWN).enumerate() {
        line(if index == 0 { "places" } else { "" }, shares(&place.place, place.shares, risk));
    }
    if let Some(search) = &risk.target {
        text += &format!("\n{}\n", conclusion(risk, search));
        for remark in &search.remarks {
            text += &format!("  ! {}\n", one_line(remark));
        }
        let header = TRIAL_COLUMNS.map(String::from).into();
        text += &format!("\n{}", columns([header].into_iter().chain(trials(search)).collect()));
    }
    text
}

pub(crate) fn headline(risk: &Risk) -> String {
    let amount = |rate: &Rate| match rate.upper_bound_only {
        true => format!("under {}", significant(rate.per_flight_hour)),
        false => significant(rate.per_flight_hour),
    };
    let is_noiseless = risk.left_out.iter().any(|omission| omission.kind == "no-gps-error");
    let condition = if is_noiseless { "With perfect GPS" } else { "Under GPS error" };
    format!(
        "{condition}, {} losses of separation and {} collisions are expected per flight hour.",
        amount(&risk.figures.losses),
        amount(&risk.figures.collisions),
    )
}

pub(crate) fn subject(risk: &Risk) -> String {
    let mut facts = vec![format!("seed {}", risk.seed), risk.protocol.clone()];
    facts.extend(risk.map.iter().map(|map| format!("map {map}")));
    facts.extend(risk.overrides.iter().cloned());
    format!("{} ({})", risk.scenario, facts.join(", "))
}

fn shares(name: &str, shares: Shares, risk: &Risk) -> String {
    let parts = [
        (&risk.figures.losses, shares.losses_share, "losses"),
        (&risk.figures.collisions, shares.collisions_share, "collisions"),
    ];
    let known = parts.into_iter().filter(|(rate, ..)| rate.per_run_low > 0.0);
    let words: Vec<_> = known.map(|(_, share, noun)| format!("{} of {noun}", percent(share))).collect();
    format!("{name}: {}", words.join(", "))
}

pub(crate) fn percent(share: f64) -> String {
    if share < 0.0005 { "under 0.1%".into() } else { format!("{:.1}%", share * 100.0) }
}

/// Such as "1e-7 collisions per flight hour".
fn target_words(target: Target) -> String {
    let parts = [(target.losses, "losses"), (target.collisions, "collisions")];
    let words: Vec<_> =
        parts.iter().filter_map(|(rate, noun)| Some(format!("{:e} {noun}", (*rate)?))).collect();
    format!("{} per flight hour", words.join(" and "))
}

/// The least margin and what it costs.
pub(crate) fn conclusion(risk: &Risk, search: &MarginSearch) -> String {
    let target = target_words(search.target);
    let Some(margin_m) = search.margin_m else {
        let most_m = search.trials.last().map_or(0.0, |trial| trial.figures.margin_m);
        return format!("NOT MET: no margin up to {most_m} m is shown to keep within {target}.");
    };
    let mut text = format!("The least margin that keeps within {target} is {margin_m} m");
    if !search.remarks.is_empty() || risk.left_out.iter().any(|omission| omission.is_particular()) {
        text += ", apart from what is left out";
    }
    let own_m = risk.figures.margin_m;
    if margin_m == own_m {
        return text + ". That is the scenario's own.";
    }
    let delay_s = search.added_delay_s.unwrap_or(0.0);
    text += &format!(". Against the scenario's {own_m} m, the mean delay changes by {delay_s:+.1} s");
    if let Some(added_s) = search.added_time_to_arrival_s {
        text += &format!(", and the time to arrival by {added_s:+.1} s");
    }
    text + "."
}

pub(crate) const TRIAL_COLUMNS: [&str; 6] = [
    "margin (m)",
    "meets it",
    "losses per flight hour",
    "collisions per flight hour",
    "delay (s)",
    "completed",
];

pub(crate) fn trials(search: &MarginSearch) -> impl Iterator<Item = Vec<String>> {
    search.trials.iter().map(|trial| {
        let figures = &trial.figures;
        vec![
            figures.margin_m.to_string(),
            if trial.meets { "yes" } else { "no" }.into(),
            per_flight_hour(&figures.losses),
            per_flight_hour(&figures.collisions),
            format!("{:.1}", figures.mean_delay_s),
            format!("{:.1}%", 100.0 * figures.completed / figures.requested),
        ]
    })
}

fn per_flight_hour(rate: &Rate) -> String {
    bounded(rate, rate.hourly())
}

fn bounded(rate: &Rate, values: [f64; 3]) -> String {
    let [mean, low, high] = values.map(significant);
    if rate.upper_bound_only { format!("under {high}") } else { format!("{mean} ({low} to {high})") }
}

/// To three digits, or to the unit, and with an exponent if it is small.
pub(crate) fn significant(value: f64) -> String {
    match value {
        0.0 => "0".into(),
        ..0.01 => format!("{value:.2e}"),
        _ => format!("{value:.*}", (2.0 - libm::log10(value).floor()).max(0.0) as usize),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_small_rate_is_never_rounded_to_zero() {
        let texts = [0.0, 3.254e-31, 0.0566, 7.0, 1733.4].map(super::significant);
        assert_eq!(texts, ["0", "3.25e-31", "0.0566", "7.00", "1733"]);
    }
}
