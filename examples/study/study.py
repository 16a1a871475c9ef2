"""From a map to capacity, bottleneck, margin and risk. `docs/study.md` walks through it.

It writes its plots and reports to `study/` in the working folder. An editor can run each `# %%` as a cell.
"""

# %% The town
from pathlib import Path

import matplotlib.pyplot as plt

import unet

OUT = Path("study")
town = {
    "network": {"map": Path(__file__).with_name("town.geojson")},
    "airspace": {"separation_m": 10},
    "fleet": {"speed_mps": 10},
}


# %% How much can it carry?
def capacity_with(margin_m: float) -> unet.Capacity:
    keys = {"airspace.margin_m": margin_m, "demand.flights": 1000, "demand.rate_per_s": 1}
    found = unet.capacity(town, set=keys, max_wait_s=4, seeds=[1, 2, 3], out=OUT / f"capacity-{margin_m}")
    low, high = found.summary["rate_low_per_s"], found.summary["rate_high_per_s"]
    print(f"With a margin of {margin_m} m: {found.rate_per_s:.2f} a second ({low:.2f} to {high:.2f})")
    print("Held:", found.held, "Settled:", found.summary["settled"])
    return found


ideal = capacity_with(0)

# %% What holds it back?
for place in ideal.bottlenecks.head(3).itertuples():
    print(f"{place.share:.0%} of the delay: {place.place}")

# %% How safe is it, and what margin meets the target?
TARGET = 1e-9
DAY = {"demand.flights": 150, "demand.rate_per_s": 0.8, "gps.sigma_m": 2}
risk = unet.risk(town, set=DAY, target_collisions=TARGET, runs=4, out=OUT / "risk")
margin_m = risk.margin_m
assert margin_m is not None, "no margin meets the target"
print(f"{risk.summary['collisions']['per_flight_hour']:.1e} collisions a flight hour, with no margin")
print(f"Most at: {risk.places['place'][0]}")
print(f"Least margin: {margin_m} m, which adds {risk.summary['target']['added_delay_s']:.1f} s of delay")
print("Left out:", *(omission["kind"] for omission in risk.summary["left_out"]))

# %% What does that margin cost in capacity?
safe = capacity_with(margin_m)

# %% Both sides of the trade
figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")

margins_m = [0, 1, 2, 3, 4, 5]
rates = [unet.risk(town, set={**DAY, "airspace.margin_m": each}, runs=4).summary for each in margins_m]
for hazard, colour in [("losses", "grey"), ("collisions", "C3")]:
    mean, low, high = (
        [rate[hazard][f"per_flight_hour{end}"] for rate in rates] for end in ["", "_low", "_high"]
    )
    left.semilogy(margins_m, mean, ".-", color=colour, label=hazard)
    left.fill_between(margins_m, low, high, color=colour, alpha=0.3, linewidth=0)
left.axhline(TARGET, color="black", linestyle="--", label="target")
left.set(xlabel="Margin (m)", ylabel="Pairs per flight hour", title="Risk")
left.legend(loc="center right")

for label, found in [("no margin", ideal), (f"{margin_m} m", safe)]:
    right.plot(found.runs.groupby("rate_per_s")["mean_wait_s"].mean(), ".-", label=label)
right.axhline(ideal.summary["max_wait_s"], color="black", linestyle="--", label="limit")
right.set(xlabel="Demand (requests a second)", ylabel="Mean wait (s)", title="Capacity")
right.set(xlim=(0, 2.5), ylim=(0, 12))
right.legend()

figure.savefig(OUT / "trade.svg")
