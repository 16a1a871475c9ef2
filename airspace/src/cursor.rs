//! Following a flight along its plan.

use glam::DVec3;

use unet_protocol::{Plan, SectorId, Time, Waypoint};

use crate::Airspace;
use crate::geometry::{Timed, position_at};

/// A place in a plan, for following a flight without expanding all of it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Cursor {
    index: usize,
    watcher: SectorId,
    corners: Timed,
}

impl Cursor {
    pub fn new(air: &Airspace, plan: &Plan) -> Self {
        Self {
            index: 0,
            watcher: air.watcher(plan.steps[0]),
            corners: air.geometry().timed(plan.steps[0], plan.profile, plan.start),
        }
    }

    /// The index of the step last asked about.
    pub fn index(&self) -> usize {
        self.index
    }

    /// The sNet that watches that step.
    pub fn watcher(&self) -> SectorId {
        self.watcher
    }

    /// Moves on to `time`, never back, and gives the planned position then.
    pub fn advance(&mut self, air: &Airspace, plan: &Plan, time: Time) -> DVec3 {
        while let Some(&Waypoint { at, .. }) = self.corners.last()
            && at <= time
            && let Some(&next) = plan.steps.get(self.index + 1)
        {
            self.index += 1;
            self.watcher = air.watcher(next);
            self.corners = air.geometry().timed(next, plan.profile, at);
        }
        position_at(&self.corners, time)
    }
}
