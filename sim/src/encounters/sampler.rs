//! Importance sampling of one encounter.
//!
//! A sample's errors are tilted towards one opening, chosen at random. If they bring the two UAVs within the
//! volume at any time, the sample counts by its density under the true process over its density under the
//! whole mixture of tilts. So a pair counts once, however many openings it passes through.

use std::ops::Range;

use glam::DVec3;
use rand::RngExt;
use unet_protocol::Stream;

use super::encounter::{Encounter, Offset, Opening};
use super::navigation::Term;
use super::traffic::Track;

/// No errors are tilted towards an opening with less than this share of the best one's chance.
const LEAST_SHARE: f64 = 1e-5;

/// The share of the samples that a rough chance earns. It favours the small, in case they are underrated.
pub(super) fn hedged(chance: f64) -> f64 {
    libm::pow(chance, 0.8)
}

/// A sample in which the two came within the volume.
pub(super) struct Hit {
    pub secs: f64,
    pub weight: f64,
}

/// One UAV's flight through the encounter, from far enough before it that the start is forgotten.
struct Side<'a> {
    track: &'a Track,
    first_fix: usize,
    /// For each moment, the fix before it, counted from `first_fix`, and the share of the way to the next.
    moments: Vec<(usize, f64)>,
    /// Those of every tilt, one after another. Their fixes count from `first_fix`.
    terms: Vec<Term>,
    /// The errors' correlation over each number of fixes that can lie between two terms.
    correlations: Vec<f64>,
    aims: Vec<DVec3>,
    offsets: Vec<DVec3>,
}

impl<'a> Side<'a> {
    fn new(track: &'a Track, encounter: &Encounter<'_>) -> Self {
        let fixes = encounter.moments.iter().map(|moment| track.fix(moment.secs));
        let first_fix = track.fix(encounter.moments[0].secs).0.saturating_sub(track.response.memory + 1);
        let moments: Vec<_> = fixes.map(|(fix, share)| (fix - first_fix, share)).collect();
        let correlations = std::iter::successors(Some(1.0), |last| Some(last * track.navigation.kept));
        Self {
            track,
            first_fix,
            aims: vec![DVec3::ZERO; moments[moments.len() - 1].0 + 1],
            moments,
            terms: Vec::new(),
            correlations: correlations.take(track.response.memory + 2).collect(),
            offsets: Vec::new(),
        }
    }

    /// Adds the terms that tilt it towards an opening. Gives their place, and the variance of their sum.
    fn add_tilt(&mut self, opening: &Opening, scratch: &mut Vec<Term>) -> (Range<usize>, f64) {
        scratch.clear();
        if let Some(offset) = Offset::at(self.track, opening.secs).filter(|_| opening.tilt > 0.0) {
            offset.add_terms(opening.tilt, scratch);
        }
        scratch.sort_unstable_by_key(|term| term.0);
        let start = self.terms.len();
        let mut variance = 0.0;
        // The covariance of the latest aim with the sum so far.
        let mut covariance = 0.0;
        let mut latest = scratch.first().map_or(0, |term| term.0);
        for same_fix in scratch.chunk_by(|a, b| a.0 == b.0) {
            let fix = same_fix[0].0;
            let coefficient: f64 = same_fix.iter().map(|term| term.1).sum();
            covariance *= self.correlations[fix - latest];
            variance += coefficient * (coefficient + 2.0 * covariance);
            covariance += coefficient;
            latest = fix;
            self.terms.push((fix - self.first_fix, coefficient));
        }
        (start..self.terms.len(), variance)
    }

    fn fly(&mut self, terms: Range<usize>, direction: DVec3, random: &mut Stream) {
        self.track.navigation.draw(&self.terms[terms], direction, random, &mut self.aims);
        self.track.navigation.fly(&self.aims, &mut self.offsets);
    }

    fn offset(&self, moment: usize) -> DVec3 {
        let (fix, share) = self.moments[moment];
        self.offsets[fix].lerp(self.offsets[fix + 1], share)
    }

    fn sum(&self, terms: Range<usize>) -> DVec3 {
        self.terms[terms].iter().map(|&(fix, coefficient)| self.aims[fix] * coefficient).sum()
    }
}

/// One part of the mixture.
struct Tilt {
    share: f64,
    /// The shares up to and including this one.
    shares: f64,
    direction: DVec3,
    terms: [Range<usize>; 2],
    /// Of the sum of both sides' terms along the direction, under the true process.
    variance: f64,
}

pub(super) struct Sampler<'a> {
    encounter: &'a Encounter<'a>,
    sides: [Side<'a>; 2],
    tilts: Vec<Tilt>,
}

impl<'a> Sampler<'a> {
    pub fn new(encounter: &'a Encounter<'a>) -> Self {
        let mut sides = encounter.tracks.map(|track| Side::new(track, encounter));
        let best = encounter.openings.iter().map(|opening| opening.chance).fold(0.0, f64::max);
        let mut tilts = Vec::new();
        let mut shares = 0.0;
        let mut scratch = Vec::new();
        for opening in encounter.openings.iter().filter(|opening| opening.chance >= LEAST_SHARE * best) {
            let [a, b] = sides.each_mut().map(|side| side.add_tilt(opening, &mut scratch));
            let share = hedged(opening.chance / best);
            shares += share;
            let direction = opening.direction;
            tilts.push(Tilt { share, shares, direction, terms: [a.0, b.0], variance: a.1 + b.1 });
        }
        Self { encounter, sides, tilts }
    }

    /// How many each sample draws.
    pub fn fixes(&self) -> u64 {
        self.sides.iter().map(|side| side.aims.len() as u64).sum()
    }

    pub fn draw(&mut self, random: &mut Stream) -> Option<Hit> {
        let shares = self.tilts[self.tilts.len() - 1].shares;
        let chosen = random.random::<f64>() * shares;
        let tilt = &self.tilts[self.tilts.partition_point(|tilt| tilt.shares < chosen)];
        self.sides[0].fly(tilt.terms[0].clone(), tilt.direction, random);
        self.sides[1].fly(tilt.terms[1].clone(), -tilt.direction, random);
        let secs = self.entry_s()?;
        let mixture: f64 = self.tilts.iter().map(|tilt| tilt.share * self.likelihood_ratio(tilt)).sum();
        Some(Hit { secs, weight: shares / mixture })
    }

    /// The middle of the first leg on which the two are within the volume.
    fn entry_s(&self) -> Option<f64> {
        let moments = &self.encounter.moments;
        let gap =
            |index: usize| moments[index].gap + self.sides[0].offset(index) - self.sides[1].offset(index);
        let mut from = gap(0);
        for index in 1..moments.len() {
            let to = gap(index);
            if self.encounter.volume.is_entered(from, to) {
                return Some(moments[index - 1].secs.midpoint(moments[index].secs));
            }
            from = to;
        }
        None
    }

    /// The density of the errors just drawn under this tilt, over that under the true process.
    fn likelihood_ratio(&self, tilt: &Tilt) -> f64 {
        let sum = self.sides[0].sum(tilt.terms[0].clone()) - self.sides[1].sum(tilt.terms[1].clone());
        libm::exp(sum.dot(tilt.direction) - tilt.variance / 2.0)
    }
}
