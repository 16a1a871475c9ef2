//! Estimates the heights that a grid lacks.

use std::collections::VecDeque;

/// Enough to smooth the seams where the fronts from a void's sides meet.
const SMOOTHING_PASSES: usize = 20;

pub(super) struct Filled {
    pub heights: Vec<f64>,
    /// How many steps each post is from a real height. `u32::MAX` if there is none at all.
    pub depths: Vec<u32>,
}

/// Fills each void from its rim inwards, and then smooths it towards the surface that a membrane would take.
pub(super) fn fill(known: &[Option<f64>], columns: usize) -> Filled {
    let neighbours = |post: usize| {
        let west = post.checked_sub(1).filter(|_| !post.is_multiple_of(columns));
        let east = Some(post + 1).filter(|east| !east.is_multiple_of(columns));
        let south = Some(post + columns).filter(|&south| south < known.len());
        [west, east, post.checked_sub(columns), south].into_iter().flatten()
    };
    let mut heights: Vec<f64> = known.iter().map(|height| height.unwrap_or(0.0)).collect();
    let mut depths: Vec<u32> = known.iter().map(|height| height.map_or(u32::MAX, |_| 0)).collect();
    let mut front: VecDeque<usize> = (0..known.len()).filter(|&post| depths[post] == 0).collect();
    let mut voids = Vec::new();
    while let Some(post) = front.pop_front() {
        for next in neighbours(post) {
            if depths[next] == u32::MAX {
                depths[next] = depths[post] + 1;
                heights[next] = heights[post];
                voids.push(next);
                front.push_back(next);
            }
        }
    }
    for _ in 0..SMOOTHING_PASSES {
        for &post in &voids {
            let sum: f64 = neighbours(post).map(|next| heights[next]).sum();
            heights[post] = sum / neighbours(post).count() as f64;
        }
    }
    Filled { heights, depths }
}
