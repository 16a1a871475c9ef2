//! Taking out of a scenario what its variations cannot keep.

use unet_airspace::settings::Spacing;
use unet_sim::faults::{FaultSpec, inside_envelope};
use unet_sim::scenario::{KeyError, Scenario};

/// Gives a warning for each.
pub(super) fn drop_faults(
    scenario: &mut Scenario,
    why: &str,
    unfit: impl Fn(&FaultSpec) -> bool,
) -> Vec<String> {
    let dropped = scenario.faults.iter().filter(|fault| unfit(fault));
    let warnings =
        dropped.map(|fault| format!("a `{}` fault is left out: {why}", fault.kind.name())).collect();
    scenario.faults.retain(|fault| !unfit(fault));
    warnings
}

/// Takes out of a scenario whatever voids the guarantee of separation.
pub(super) fn bring_inside(scenario: &mut Scenario) -> Result<Vec<String>, KeyError> {
    const WHY: &str = "it is outside the guaranteed envelope (see --outside-envelope)";
    let is_unfit = |fault: &FaultSpec| {
        !inside_envelope(&Scenario { faults: vec![fault.clone()], ..Scenario::default() })
    };
    let mut warnings = drop_faults(scenario, WHY, is_unfit);
    let mut left_out = |key: &str| warnings.push(format!("{key} is left out: {WHY}"));
    if scenario.fleet.battery_wh.take().is_some() {
        left_out("fleet.battery_wh");
    }
    if std::mem::take(&mut scenario.weather.gust_mps) > 0.0 {
        left_out("weather.gust_mps");
    }
    if scenario.airspace.spacing != Spacing::Exact {
        scenario.airspace.spacing = Spacing::Exact;
        left_out("airspace.spacing");
    }
    for kind in &mut scenario.fleet.types {
        if kind.battery_wh.take().is_some() {
            left_out("fleet.types.battery_wh");
        }
    }
    if !inside_envelope(scenario) {
        if std::mem::take(&mut scenario.gps.sigma_m) > 0.0 {
            left_out("gps.sigma_m");
        }
        for kind in &mut scenario.fleet.types {
            if kind.gps_sigma_m.take().is_some() {
                left_out("fleet.types.gps_sigma_m");
            }
        }
    }
    if !inside_envelope(scenario) {
        let error = KeyError::new("airspace", "separation is not guaranteed in this scenario");
        return Err(error.hint("explore it with --outside-envelope"));
    }
    Ok(warnings)
}
