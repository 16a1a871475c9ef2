//! A reconstruction of the paper's example network.
//!
//! The paper gives the first sNet's 26 edges, a 100 m grid eight steps across, four copies and 16 terminals,
//! but no coordinates. These agree with all of that.

use unet_airspace::spec::{EdgeSpec, NetworkSpec, NodeSpec};

const GRID_M: f64 = 100.0;

/// Nodes 1 to 42, in grid steps east and north.
#[rustfmt::skip]
const NODES: [[u8; 2]; 42] = [
    [1, 8], [3, 8], [0, 7], [1, 7], [3, 7], [4, 7], [0, 6], [2, 6], [3, 6], [4, 6], [2, 5], [2, 4],
    [7, 8], [5, 8], [7, 7], [5, 7], [8, 7], [6, 6], [5, 6], [8, 6], [6, 5], [6, 4], [1, 0], [3, 0],
    [1, 1], [3, 1], [4, 1], [0, 1], [2, 2], [3, 2], [4, 2], [2, 3], [0, 2], [7, 0], [7, 1], [5, 1],
    [5, 0], [6, 2], [5, 2], [8, 1], [6, 3], [8, 2],
];

const TERMINALS: [u32; 16] = [1, 2, 3, 7, 13, 14, 17, 20, 23, 24, 28, 33, 34, 37, 40, 42];

/// The two-way streets of each sector.
#[rustfmt::skip]
const STREETS: [[[u32; 2]; 13]; 4] = [
    [
        [1, 4], [2, 5], [3, 4], [4, 5], [4, 7], [4, 8], [5, 6],
        [5, 9], [8, 9], [8, 11], [9, 10], [10, 11], [11, 12],
    ],
    [
        [6, 16], [10, 19], [10, 21], [13, 15], [14, 16], [15, 16], [15, 17],
        [15, 18], [15, 20], [16, 19], [18, 19], [18, 21], [21, 22],
    ],
    [
        [12, 32], [23, 25], [24, 26], [25, 26], [25, 28], [25, 29], [25, 33],
        [26, 27], [26, 30], [29, 30], [29, 32], [30, 31], [31, 32],
    ],
    [
        [22, 41], [27, 36], [31, 39], [31, 41], [34, 35], [35, 36], [35, 38],
        [35, 40], [35, 42], [36, 37], [36, 39], [38, 39], [38, 41],
    ],
];

pub fn network() -> NetworkSpec {
    let nodes = NODES.iter().zip(1u32..).map(|(&[east, north], number)| NodeSpec {
        id: number.to_string(),
        position: [f64::from(east) * GRID_M, f64::from(north) * GRID_M, 0.0],
        terminal: TERMINALS.contains(&number),
    });
    let mut edges = Vec::new();
    for (streets, sector) in STREETS.iter().zip(0..) {
        for &[a, b] in streets {
            let edge = |(from, to)| EdgeSpec { from, to, sector, ..Default::default() };
            edges.extend([(a - 1, b - 1), (b - 1, a - 1)].map(edge));
        }
    }
    edges.sort_by_key(|edge| (edge.sector, edge.from, edge.to));
    let sectors = (1..=STREETS.len()).map(|number| number.to_string()).collect();
    NetworkSpec { nodes: nodes.collect(), edges, sectors, ..Default::default() }
}
