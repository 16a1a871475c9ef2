//! A place along a list of waypoints.

use std::sync::Arc;

use glam::DVec3;
use unet_protocol::{Time, Waypoint};

/// The leg under way and the time of the end are copied here. They are read at every fix, and with thousands
/// of UAVs aloft the list itself is seldom in the cache.
pub(super) struct Path {
    waypoints: Arc<[Waypoint]>,
    /// The index of the waypoint ahead.
    next: usize,
    /// `None` past the last waypoint.
    pub leg: Option<[Waypoint; 2]>,
    pub end: Time,
}

impl Path {
    /// The place at this time of the waypoints.
    pub fn new(waypoints: Arc<[Waypoint]>, at: Time) -> Self {
        let next = waypoints.partition_point(|waypoint| waypoint.at <= at).max(1);
        let leg = waypoints.get(next).map(|&to| [waypoints[next - 1], to]);
        Self { end: waypoints[waypoints.len() - 1].at, next, leg, waypoints }
    }

    pub fn waypoints(&self) -> &[Waypoint] {
        &self.waypoints
    }

    /// The planned velocity on the leg under way.
    pub fn velocity(&self) -> DVec3 {
        let velocity =
            |[from, to]: [Waypoint; 2]| (to.point.metres() - from.point.metres()) / (to.at - from.at).secs();
        self.leg.map_or(DVec3::ZERO, velocity)
    }

    pub fn turn_corner(&mut self) {
        self.next += 1;
        if let Some(after_next) = self.waypoints.get(self.next + 1) {
            unet_protocol::prefetch(after_next);
        }
        self.leg = self.leg.zip(self.waypoints.get(self.next)).map(|([_, corner], &to)| [corner, to]);
    }
}
