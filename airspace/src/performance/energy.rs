//! The energy that flying takes.

use glam::DVec3;
use unet_protocol::{Profile, Waypoint};

use super::Wind;

const GRAVITY_MPS2: f64 = 9.81;
const HOUR_S: f64 = 3600.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cruise {
    /// Each kilometre through the air takes this many watt-hours, and a change of velocity is free.
    ByDistance(f64),
    /// It takes this many watts at any speed, and a change of velocity takes more.
    ByPower(f64),
}

/// What flying costs a fleet.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct EnergyModel {
    pub cruise: Cruise,
    pub climb_wh_per_km: f64,
    /// `None` is the power to cruise.
    pub hover_w: Option<f64>,
}

/// What flying costs one UAV.
#[derive(Clone, Copy, Debug)]
pub struct Energy {
    is_by_power: bool,
    /// At its own speed.
    cruise_wh_per_m: f64,
    climb_wh_per_m: f64,
    hover_wh_per_s: f64,
    speed_mps: f64,
    /// For each metre a second by which its velocity over the ground changes sideways.
    tilt_wh_per_mps: f64,
    wind: DVec3,
}

impl EnergyModel {
    pub fn of(self, profile: Profile, wind: Option<Wind>) -> Energy {
        let speed_mps = profile.speed_mps();
        let cruise_wh_per_m = match self.cruise {
            Cruise::ByDistance(wh_per_km) => wh_per_km / 1e3,
            Cruise::ByPower(watts) => watts / HOUR_S / speed_mps,
        };
        let hover_wh_per_s = self.hover_w.map_or(cruise_wh_per_m * speed_mps, |watts| watts / HOUR_S);
        // To accelerate sideways by a, the rotors carry √(g² + a²) in place of g, for 1/a seconds for each
        // metre a second. By momentum theory their power goes with the thrust to the power of 3/2.
        let tilt = |accel_mps2: f64| {
            let load = libm::hypot(1.0, accel_mps2 / GRAVITY_MPS2);
            hover_wh_per_s * (load * load.sqrt() - 1.0) / accel_mps2
        };
        Energy {
            is_by_power: matches!(self.cruise, Cruise::ByPower(_)),
            cruise_wh_per_m,
            climb_wh_per_m: self.climb_wh_per_km / 1e3,
            hover_wh_per_s,
            speed_mps,
            tilt_wh_per_mps: profile.planned_accel_mps2().map_or(0.0, tilt),
            wind: wind.map_or(DVec3::ZERO, Wind::mean),
        }
    }
}

impl Energy {
    /// In level flight through calm air, at its own speed.
    pub fn cruise_wh_per_m(&self) -> f64 {
        self.cruise_wh_per_m
    }

    /// To go `way` through the air in `secs`. Time that cruising would not need counts as hovering.
    pub fn wh(&self, way: DVec3, secs: f64) -> f64 {
        // By power, more airspeed costs no more in a second.
        let distance = if self.is_by_power { way.length().min(self.speed_mps * secs) } else { way.length() };
        self.cruise_wh_per_m * distance
            + self.climb_wh_per_m * way.z.max(0.0)
            + self.hover_wh_per_s * (secs - distance / self.speed_mps).max(0.0)
    }

    /// To fly from one waypoint to the next in the mean wind.
    pub fn leg_wh(&self, from: &Waypoint, to: &Waypoint) -> f64 {
        let secs = (to.at - from.at).secs();
        self.wh(to.point.metres() - from.point.metres() - self.wind * secs, secs)
    }

    /// To change its velocity at the second of these waypoints. Gaining airspeed costs as much as the climb
    /// that takes the same work, and braking gives none of that back.
    pub fn corner_wh(&self, [before, corner, after]: [&Waypoint; 3]) -> f64 {
        if !self.is_by_power || before.at == corner.at || corner.at == after.at {
            return 0.0;
        }
        let [old, new] = [(before, corner), (corner, after)].map(|(from, to)| {
            (to.point.metres() - from.point.metres()) / (to.at - from.at).secs() - self.wind
        });
        let height_m = (new.length_squared() - old.length_squared()).max(0.0) / (2.0 * GRAVITY_MPS2);
        self.climb_wh_per_m * height_m + self.tilt_wh_per_mps * (new - old).truncate().length()
    }

    /// For each leg of a path, the energy of the leg and of the corner at its end.
    pub fn legs_wh<'a>(&'a self, path: &'a [Waypoint]) -> impl Iterator<Item = f64> + 'a {
        path.windows(2).enumerate().map(|(index, leg)| {
            let corner_wh =
                path.get(index + 2).map_or(0.0, |after| self.corner_wh([&leg[0], &leg[1], after]));
            self.leg_wh(&leg[0], &leg[1]) + corner_wh
        })
    }
}

#[cfg(test)]
mod tests {
    use unet_protocol::{Point, Time};

    use super::*;
    use crate::performance::WeatherSettings;

    fn total_wh(cruise: Cruise, profile: Profile, wind_mps: f64, path: &[(f64, f64)]) -> f64 {
        let wind = Wind::new(WeatherSettings { wind_mps: [wind_mps, 0.0], gust_mps: 0.0 }, 0.5);
        let energy = EnergyModel { cruise, climb_wh_per_km: 20.0, hover_w: None }.of(profile, wind);
        let waypoint =
            |&(secs, x)| Waypoint { at: Time::from_secs(secs), point: Point::from_metres(DVec3::X * x) };
        let wh: f64 = energy.legs_wh(&path.iter().map(waypoint).collect::<Vec<_>>()).sum();
        (wh * 1e3).round() / 1e3
    }

    #[test]
    fn by_power_a_kilometre_costs_its_time_and_by_distance_its_way_through_the_air() {
        let kilometre = |cruise, speed_mps: f64, wind_mps| {
            total_wh(cruise, Profile::new(speed_mps, 3.0), wind_mps, &[(0.0, 0.0), (1e3 / speed_mps, 1e3)])
        };
        let [by_power, by_distance] = [Cruise::ByPower(216.0), Cruise::ByDistance(22.0)];
        assert_eq!([2.0, 8.0].map(|speed_mps| kilometre(by_power, speed_mps, 0.0)), [30.0, 7.5]);
        assert_eq!([2.0, 8.0].map(|speed_mps| kilometre(by_distance, speed_mps, 0.0)), [22.0, 22.0]);
        assert_eq!([-4.0, 4.0].map(|wind_mps| kilometre(by_power, 8.0, wind_mps)), [7.5, 7.5]);
        assert_eq!([-4.0, 4.0].map(|wind_mps| kilometre(by_distance, 8.0, wind_mps)), [33.0, 22.0]);
    }

    #[test]
    fn by_power_a_stop_costs_more_than_its_time() {
        let stop = [(0.0, 0.0), (10.0, 100.0), (20.0, 100.0), (30.0, 200.0)];
        let point_mass = Profile::new(10.0, 3.0);
        // 30 s take 1.8 Wh, and 10 m/s is as much work as 5.1 m of height.
        assert_eq!(total_wh(Cruise::ByPower(216.0), point_mass, 0.0, &stop), 1.902);
        // At 2.4 m/s² the rotors need 4.46% more power, twice for 4.17 s.
        assert_eq!(total_wh(Cruise::ByPower(216.0), point_mass.with_accel(Some(3.0)), 0.0, &stop), 1.924);
    }
}
