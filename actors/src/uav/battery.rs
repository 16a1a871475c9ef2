//! Whether a UAV's battery will last to its destination, or to its next swap.

use unet_protocol::{Plan, Time};

use crate::Rules;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Battery {
    /// When it passes each waypoint, and the milliwatt-hours that it needs from there on.
    /// Worked out at the first fix that shows a battery.
    to_go: Vec<(Time, u32)>,
    /// When each planned swap starts.
    swaps: Vec<Time>,
    last_mwh: u32,
    /// When it last saw the charge rise.
    charged: Option<Time>,
}

impl Battery {
    pub fn forget_plan(&mut self) {
        self.to_go.clear();
        self.swaps.clear();
    }

    fn read_plan(&mut self, rules: &Rules, plan: &Plan) {
        let mut wh = 0.0;
        for (at, leg_wh) in rules.legs_wh(plan).into_iter().rev() {
            if let Some(leg_wh) = leg_wh {
                wh += leg_wh;
            } else {
                self.swaps.push(at);
                wh = 0.0;
            }
            self.to_go.push((at, (wh * 1e3) as u32));
        }
        self.to_go.reverse();
    }

    /// Whether the battery would not last even from the next waypoint on.
    pub fn runs_short(&mut self, rules: &Rules, plan: &Plan, now: Time, battery_wh: f64) -> bool {
        if self.to_go.is_empty() {
            self.read_plan(rules, plan);
        }
        let mwh = (battery_wh * 1e3) as u32;
        if self.last_mwh < mwh {
            self.charged = Some(now);
        }
        self.last_mwh = mwh;
        // The old battery is not meant for the next leg, even if the UAV is late for its swap.
        let awaits_swap = self.swaps.iter().any(|&swap| swap <= now && self.charged < Some(swap));
        let next = self.to_go.get(self.to_go.partition_point(|&(at, _)| at < now));
        !awaits_swap && next.is_some_and(|&(_, needed_mwh)| mwh < needed_mwh)
    }
}
