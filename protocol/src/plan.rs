//! Flight plans. A plan names pieces of the published network, which every actor can turn into geometry.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{EdgeId, Point, Profile, Span, Time};

/// A few straight pieces that are booked and flown as one. Level 0 is the height of the lanes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Step {
    /// An edge's lane, from port to port.
    Lane(EdgeId),
    /// Through a junction from the end of one lane to the start of the next: up, across, down.
    Cross { from: EdgeId, to: EdgeId, level: i8 },
    /// From the end of a lane to the holding point above it.
    Climb { edge: EdgeId, level: i8 },
    /// Waiting at a holding point.
    Hover { edge: EdgeId, level: i8, span: Span },
    /// From a holding point to the start of a lane.
    Rejoin { from: EdgeId, to: EdgeId, level: i8 },
    /// From one end of a lane down to its landing site.
    Escape { edge: EdgeId, exit: Exit },
    /// From the end of a lane down to a bay of the station there, a battery swap, and up to the start of the
    /// next.
    Swap { from: EdgeId, to: EdgeId, bay: u8 },
    /// From a pad on the ground up to the start of a lane.
    TakeOff(EdgeId),
    /// From the end of a lane down to a pad.
    Land(EdgeId),
}

impl Step {
    /// The edge that a UAV on this step is on, has just flown, or is taking off for.
    pub fn edge(self) -> EdgeId {
        match self {
            Self::Lane(edge)
            | Self::TakeOff(edge)
            | Self::Land(edge)
            | Self::Climb { edge, .. }
            | Self::Hover { edge, .. }
            | Self::Escape { edge, .. } => edge,
            Self::Cross { from, .. } | Self::Rejoin { from, .. } | Self::Swap { from, .. } => from,
        }
    }
}

/// Where an escape leaves its lane.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Exit {
    /// At the start, without entering the lane.
    Start,
    End,
    /// At the end, booked in case the link is lost. It takes no place at the site.
    Standby,
}

/// A chain of steps, flown one after another from `start`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Plan {
    pub start: Time,
    pub profile: Profile,
    pub steps: Arc<[Step]>,
}

impl Plan {
    /// The edges flown, in order.
    pub fn edges(&self) -> impl Iterator<Item = EdgeId> + '_ {
        self.steps.iter().filter_map(|step| if let Step::Lane(edge) = *step { Some(edge) } else { None })
    }

    /// Whether the plan ends at a landing site instead of the destination.
    pub fn escapes(&self) -> bool {
        matches!(self.steps.last(), Some(Step::Escape { .. }))
    }
}

/// Where to be, and when. A UAV flies straight from one to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Waypoint {
    pub at: Time,
    pub point: Point,
}

impl Waypoint {
    /// The position at `time` on the way to `next`, in metres.
    pub fn towards(&self, next: &Self, time: Time) -> glam::DVec3 {
        if time >= next.at {
            return next.point.metres();
        }
        let elapsed = (time - self.at).micros().max(0);
        let whole = (next.at - self.at).micros().max(1);
        let done = elapsed as f64 / whole as f64;
        self.point.metres().lerp(next.point.metres(), done)
    }
}
