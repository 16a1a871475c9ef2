//! Where one UAV truly was, and where it said that it was.

use std::collections::VecDeque;

use glam::DVec3;
use unet_airspace::terrain::Ground;
use unet_protocol::{Span, Time, Waypoint};

use super::pack::{Packed, decimetres, millis};

/// A position this near to the line between its neighbours is no corner. Positions are rounded to 0.1 mm.
const STRAIGHT_M: f64 = 0.0003;

/// The ground beneath a flight is kept every second, up to this many times.
const MOST_SOUNDINGS: f64 = 600.0;

#[derive(Default)]
pub struct Track {
    pub corners: Vec<Waypoint>,
    /// Reports from after the last true position, which is logged only every few seconds.
    early: VecDeque<Waypoint>,
    newest_report: Option<Time>,
    /// Equal steps in a row are one entry:
    /// the time since the last report, the change in its error, and how many times over.
    reports: Packed,
    /// The step that is not yet in `reports`, and how many times in a row it has been taken.
    step: [i64; 4],
    repeats: u64,
    last_packed: [i64; 4],
}

impl Track {
    pub fn moved(&mut self, next: Waypoint) {
        if let [.., before, last] = self.corners[..]
            && before.towards(&next, last.at).distance_squared(last.point.metres()) < STRAIGHT_M * STRAIGHT_M
        {
            self.corners.pop();
        }
        self.corners.push(next);
        while let Some(report) = self.early.pop_front_if(|report| report.at <= next.at) {
            self.pack_report(report);
        }
    }

    /// Like an sNet, this ignores a report that a newer one has overtaken.
    pub fn reported(&mut self, report: Waypoint) {
        if self.newest_report < Some(report.at) {
            self.newest_report = Some(report.at);
            self.early.push_back(report);
        }
    }

    /// The index of the corner that ends the piece being flown at `time`.
    pub fn piece(&self, time: Time) -> usize {
        self.corners.partition_point(|corner| corner.at <= time).min(self.corners.len() - 1)
    }

    pub fn position(&self, time: Time) -> DVec3 {
        let next = self.piece(time);
        self.corners[next.saturating_sub(1)].towards(&self.corners[next], time)
    }

    /// In decimetres, at even times from the first to the last.
    pub fn ground_beneath(&self, ground: &Ground, [first, last]: [Time; 2]) -> Vec<i64> {
        let secs = (last - first).secs();
        let steps = secs.ceil().clamp(1.0, MOST_SOUNDINGS);
        let sounding = |step: u32| {
            let position = self.position(first + Span::from_secs(secs * f64::from(step) / steps));
            (10.0 * ground.height(position.truncate())).round() as i64
        };
        (0..=steps as u32).map(sounding).collect()
    }

    fn pack_report(&mut self, report: Waypoint) {
        let [x, y, z] = decimetres(report.point.metres() - self.position(report.at));
        let step = advance(&mut self.last_packed, [millis(report.at), x, y, z]);
        if step != self.step {
            self.flush_step();
            self.step = step;
        }
        self.repeats += 1;
    }

    fn flush_step(&mut self) {
        if self.repeats > 0 {
            for number in self.step {
                self.reports.signed(number);
            }
            self.reports.unsigned(self.repeats);
            self.repeats = 0;
        }
    }

    /// Two blocks: the corners and the reports.
    pub fn pack(mut self, out: &mut Packed) {
        while let Some(report) = self.early.pop_front_if(|_| !self.corners.is_empty()) {
            self.pack_report(report);
        }
        self.flush_step();
        let mut corners = Packed::default();
        let mut last = [0; 4];
        for corner in &self.corners {
            let [x, y, z] = decimetres(corner.point.metres());
            for step in advance(&mut last, [millis(corner.at), x, y, z]) {
                corners.signed(step);
            }
        }
        out.block(&corners.0);
        out.block(&self.reports.0);
    }
}

/// Moves `last` on to `next`, and gives the step.
pub fn advance<const N: usize>(last: &mut [i64; N], next: [i64; N]) -> [i64; N] {
    let before = std::mem::replace(last, next);
    std::array::from_fn(|index| next[index] - before[index])
}
