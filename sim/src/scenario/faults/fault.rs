//! What each kind of fault does, as a typed value. Match it without a wildcard, so that the compiler finds
//! every place that a new kind concerns.

use glam::{DVec2, DVec3};
use unet_airspace::settings::Spacing;
use unet_protocol::{LinkFault, Span, Time};

use super::keys::{KindKeys, needs, takes};
use super::{FaultKind, FaultSpec};
use crate::scenario::Scenario;

const DEFAULT_QUEUE: u32 = 10_000;
const DEFAULT_DRIFT_MPS: f64 = 0.5;

/// What a fault does, apart from its aim and its time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// Acts on each message as it is sent.
    Link(LinkFault),
    Partition {
        one_way: bool,
    },
    Server(ServerFault),
    Uav(UavFault),
    Closure {
        notice: Span,
    },
}

/// A fault of the machine that an sNet or router runs on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ServerFault {
    Crash,
    Pause { queue: usize },
    Slow { service: Span, queue: usize },
    Clock { offset_s: f64, drift_ppm: f64 },
}

/// What a server's fault costs those who depend on the server, and so what the checkers excuse.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Impairment {
    /// It answers nothing.
    Down,
    /// It takes this long over each message.
    Slow(Span),
    /// By at most this much.
    WrongClock(Span),
}

/// A fault of a UAV's radio, GPS or airframe.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum UavFault {
    CoverageHole,
    GpsBias { error_m: DVec3 },
    GpsJump { error_m: DVec3 },
    GpsOutage { drift_mps: f64 },
    GpsDegraded { sigma_m: f64 },
    Wind { steady_mps: DVec2, gust_mps: Option<f64> },
    LateStart { by: Span },
    LostThrust { remaining: f64 },
    Battery { remaining: f64 },
    Rogue,
}

/// What a fault can be aimed at.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Family {
    Link,
    Server,
    Uav,
    Airspace,
}

/// Reads an entry. A kind accepts just the keys that are read here, so none can be accepted and ignored.
/// `needs!` marks the keys of which at least one must be given.
pub(super) fn read(keys: &mut KindKeys<'_>) -> Fault {
    let millis = |ms: Option<f64>| Span::from_millis(ms.unwrap_or(0.0));
    let secs = |secs: Option<f64>| Span::from_secs(secs.unwrap_or(0.0));
    let queue = |length: Option<u32>| length.unwrap_or(DEFAULT_QUEUE) as usize;
    let vector = |axes: Option<[f64; 3]>| DVec3::from(axes.unwrap_or_default());
    match keys.spec.kind {
        FaultKind::Loss => Fault::Link(LinkFault::Drop),
        FaultKind::Duplicate => Fault::Link(LinkFault::Duplicate(millis(*takes!(keys.delay_ms)))),
        FaultKind::Delay => Fault::Link(LinkFault::Delay(millis(*needs!(keys.delay_ms)))),
        FaultKind::Corrupt => Fault::Link(LinkFault::Corrupt),
        FaultKind::Partition => {
            needs!(keys.from);
            needs!(keys.to);
            Fault::Partition { one_way: takes!(keys.one_way).unwrap_or(false) }
        }
        FaultKind::Crash => Fault::Server(ServerFault::Crash),
        FaultKind::Pause => Fault::Server(ServerFault::Pause { queue: queue(*takes!(keys.queue)) }),
        FaultKind::Slow => Fault::Server(ServerFault::Slow {
            service: millis(*needs!(keys.service_ms)),
            queue: queue(*takes!(keys.queue)),
        }),
        FaultKind::Clock => Fault::Server(ServerFault::Clock {
            offset_s: needs!(keys.offset_s).unwrap_or(0.0),
            drift_ppm: needs!(keys.drift_ppm).unwrap_or(0.0),
        }),
        FaultKind::CoverageHole => {
            needs!(keys.area);
            needs!(keys.target);
            Fault::Uav(UavFault::CoverageHole)
        }
        FaultKind::GpsBias => Fault::Uav(UavFault::GpsBias { error_m: vector(*needs!(keys.error_m)) }),
        FaultKind::GpsJump => Fault::Uav(UavFault::GpsJump { error_m: vector(*needs!(keys.error_m)) }),
        FaultKind::GpsOutage => {
            Fault::Uav(UavFault::GpsOutage { drift_mps: takes!(keys.drift_mps).unwrap_or(DEFAULT_DRIFT_MPS) })
        }
        FaultKind::GpsDegraded => {
            Fault::Uav(UavFault::GpsDegraded { sigma_m: needs!(keys.sigma_m).unwrap_or(0.0) })
        }
        FaultKind::Wind => Fault::Uav(UavFault::Wind {
            steady_mps: needs!(keys.wind_mps).unwrap_or_default().into(),
            gust_mps: *needs!(keys.gust_mps),
        }),
        FaultKind::LateStart => Fault::Uav(UavFault::LateStart { by: secs(*needs!(keys.offset_s)) }),
        FaultKind::LostThrust => {
            Fault::Uav(UavFault::LostThrust { remaining: takes!(keys.remaining).unwrap_or(0.0) })
        }
        FaultKind::Battery => {
            Fault::Uav(UavFault::Battery { remaining: needs!(keys.remaining).unwrap_or(1.0) })
        }
        FaultKind::Rogue => Fault::Uav(UavFault::Rogue),
        FaultKind::Closure => {
            needs!(keys.edge);
            needs!(keys.node);
            needs!(keys.sector);
            needs!(keys.area);
            needs!(keys.rate_per_hour);
            takes!(keys.one_way);
            Fault::Closure { notice: secs(*takes!(keys.notice_s)) }
        }
    }
}

impl FaultSpec {
    /// What this entry does.
    pub fn fault(&self) -> Fault {
        read(&mut KindKeys::new(self))
    }
}

impl FaultKind {
    pub fn family(self) -> Family {
        FaultSpec::new(self).fault().family()
    }
}

impl ServerFault {
    pub(crate) fn impairment(self) -> Impairment {
        match self {
            Self::Crash | Self::Pause { .. } => Impairment::Down,
            Self::Slow { service, .. } => Impairment::Slow(service),
            Self::Clock { offset_s, drift_ppm: 0.0 } => {
                Impairment::WrongClock(Span::from_secs(offset_s.abs()))
            }
            Self::Clock { .. } => Impairment::WrongClock(Time::NEVER - Time::ZERO),
        }
    }
}

impl Fault {
    pub fn family(self) -> Family {
        match self {
            Self::Link(_) | Self::Partition { .. } => Family::Link,
            Self::Server(_) => Family::Server,
            Self::Uav(_) => Family::Uav,
            Self::Closure { .. } => Family::Airspace,
        }
    }

    /// Whether it can take a UAV off its plan. Any other fault costs only time.
    pub fn moves_uavs(self) -> bool {
        match self {
            Self::Link(_) | Self::Partition { .. } | Self::Server(_) | Self::Closure { .. } => false,
            Self::Uav(UavFault::CoverageHole) => false,
            Self::Uav(
                UavFault::GpsBias { .. }
                | UavFault::GpsJump { .. }
                | UavFault::GpsOutage { .. }
                | UavFault::GpsDegraded { .. }
                | UavFault::Wind { .. }
                | UavFault::LateStart { .. }
                | UavFault::LostThrust { .. }
                | UavFault::Battery { .. }
                | UavFault::Rogue,
            ) => true,
        }
    }
}

/// Whether separation is guaranteed: no fault or gust moves a UAV, GPS noise is at most a fifth of the
/// margin, and no battery can run low.
pub fn inside_envelope(scenario: &Scenario) -> bool {
    let margin_m = scenario.airspace.margin_m;
    let types = &scenario.fleet.types;
    let sigma_m = types.iter().filter_map(|kind| kind.gps_sigma_m).fold(scenario.gps.sigma_m, f64::max);
    scenario.airspace.spacing == Spacing::Exact
        && 5.0 * sigma_m <= margin_m
        && (sigma_m == 0.0 || scenario.snet.tolerance_m.is_none_or(|tolerance_m| tolerance_m >= margin_m))
        && scenario.weather.gust_mps == 0.0
        && scenario.fleet.battery_wh.is_none()
        && types.iter().all(|kind| kind.battery_wh.is_none())
        && !scenario.faults.iter().any(|spec| spec.fault().moves_uavs())
}
