"""From a map to capacity, bottleneck, margin and risk. `docs/study.md` walks through it.

It writes its plots and reports to `study/` in the working folder. An editor can run each `# %%` as a cell.
"""

# %% The town
from pathlib import Path

import matplotlib.pyplot as plt

import unet

MAP = Path(__file__).with_name("town.geojson")
OUT = Path("study")

town = {
    "network": {"map": MAP},
    "airspace": {"separation_m": 10},
    "fleet": {"speed_mps": 10},
}

# %% How much can it carry?
SEARCH = {"demand.flights": 400}
ideal = unet.capacity(town, set=SEARCH, seeds=range(1, 4), out=OUT / "capacity")
print(ideal)

# %% What holds it back?
print(ideal.bottlenecks[["place", "share"]].head(3))

# %% How safe is it, and what margin meets the target?
TARGET = 1e-9
TRAFFIC = {"demand.flights": 60, "demand.rate_per_s": 0.2, "gps.sigma_m": 2}
risk = unet.risk(town, set=TRAFFIC, target_collisions=TARGET, runs=8, out=OUT / "risk")
print(risk)
margin_m = risk.margin_m

# %% What does that margin cost?
WITH_MARGIN = {**SEARCH, "airspace.margin_m": margin_m}
safe = unet.capacity(town, set=WITH_MARGIN, seeds=range(1, 4), out=OUT / "capacity-with-margin")
print(f"{ideal.rate_per_s:.2f} requests a second with no margin, {safe.rate_per_s:.2f} with {margin_m} m")
print(risk.margins.to_string())
print(safe)
