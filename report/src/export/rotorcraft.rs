//! BlueSky's drones, and the plans that are beyond them.

use unet_lab::text::counted;

use super::ramp::ACCELERATION_MPS2;

/// The most that a plan asks, or that a drone can do.
#[derive(Clone, Copy)]
pub struct Envelope {
    pub speed_mps: f64,
    pub climb_mps: f64,
    pub height_m: f64,
}

pub struct Rotorcraft {
    pub name: &'static str,
    pub limits: Envelope,
}

/// A flight takes the first that can fly it.
static ROTORCRAFT: [Rotorcraft; 3] = [
    Rotorcraft { name: "M600", limits: Envelope { speed_mps: 18.0, climb_mps: 5.0, height_m: 2500.0 } },
    Rotorcraft { name: "AMZN", limits: Envelope { speed_mps: 44.0, climb_mps: 8.0, height_m: 2500.0 } },
    Rotorcraft { name: "PHAN4", limits: Envelope { speed_mps: 20.0, climb_mps: 6.0, height_m: 6000.0 } },
];

/// Chooses each flight's drone, and counts the flights that theirs cannot fly.
#[derive(Default)]
pub struct Hangar {
    too_fast: usize,
    too_high: usize,
    too_agile: usize,
}

impl Hangar {
    /// Failing one that can do all, the fastest that flies high enough. Failing that, the highest.
    pub fn choose(&mut self, plan: Envelope, accel_mps2: Option<f64>) -> &'static Rotorcraft {
        let reaches = |kind: &&Rotorcraft| plan.height_m <= kind.limits.height_m;
        let keeps_up = |kind: &&Rotorcraft| {
            plan.speed_mps <= kind.limits.speed_mps && plan.climb_mps <= kind.limits.climb_mps
        };
        let high_enough = || ROTORCRAFT.iter().filter(reaches);
        let fastest = high_enough().max_by(|a, b| a.limits.speed_mps.total_cmp(&b.limits.speed_mps));
        let [.., highest] = &ROTORCRAFT;
        let kind = high_enough().find(keeps_up).or(fastest).unwrap_or(highest);
        self.too_fast += usize::from(!keeps_up(&kind));
        self.too_high += usize::from(!reaches(&kind));
        self.too_agile += usize::from(accel_mps2.is_some_and(|planned| planned > ACCELERATION_MPS2));
        kind
    }

    pub fn warnings(&self) -> Vec<String> {
        let speeds = "fly at most 44 m/s and climb at most 8 m/s (20 and 6 m/s above 2,500 m), too slow";
        let shortfalls = [
            (self.too_fast, speeds),
            (self.too_high, "fly at most 6,000 m high, too low"),
            (self.too_agile, "gain or lose at most 3.5 m/s in a second, too little"),
        ];
        let warning =
            |(flights, limit)| format!("BlueSky's drones {limit} for {}", counted(flights, "flight"));
        shortfalls.into_iter().filter(|&(flights, _)| flights > 0).map(warning).collect()
    }
}
