//! What a UAV can do in the air that it flies in: the speeds that it can hold, and the energy that it needs.

mod energy;
mod wind;

pub use self::energy::{Cruise, Energy, EnergyModel};
pub use self::wind::{WeatherSettings, Wind};

/// What planning depends on besides the layout. The default is a calm, with range counted by length.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Performance {
    pub wind: Option<Wind>,
    /// The model by which a route counts against a UAV's range, if not by its length.
    pub range_energy: Option<EnergyModel>,
}
