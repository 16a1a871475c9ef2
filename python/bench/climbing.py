"""The second table in docs/variants.md: the energy of climbing at junctions, and of hovering there."""

import sys
from itertools import product
from statistics import fmean

from bench.variants import all_arrived, print_row, summaries

# Straight crossings give all three the same circles, and so the same way over the ground.
COMMON = "demand.flights=500 airspace.crossing=straight fleet.cruise_w=220 fleet.hover_w=240"
HANDLING = "fleet.accel_mps2=3 fleet.climb_mps=3"
JUNCTIONS = {"The paper's levels": "levels", "On-demand levels": "on-demand", "Flat, with hovering": "flat"}
SPEEDS_MPS = (4, 10)
RATES_PER_S = (0.01, 0.5, 1.0)
SEEDS = range(1, 4)


def cell(unet: str, speed_mps: float, rate_per_s: float, junctions: str) -> str:
    keys = f"fleet.speed_mps={speed_mps} demand.rate_per_s={rate_per_s} airspace.junctions={junctions}"
    runs = summaries(unet, f"{COMMON} {HANDLING} {keys}", SEEDS)
    if not all(map(all_arrived, runs)):
        raise RuntimeError(f"with {keys!r}, some flights do not arrive")
    energy_wh = fmean(run["energy_wh"] / run["requested"] for run in runs)
    return f"{energy_wh:.1f} Wh, {fmean(run['mean_delay_s'] for run in runs):.0f} s"


if __name__ == "__main__":
    if len(sys.argv) != 2 or sys.argv[1].startswith("-"):
        sys.exit("usage: python -m bench.climbing UNET")
    print_row(["Speed, m/s", "Requests, /s", *JUNCTIONS])
    print_row(["---:"] * (2 + len(JUNCTIONS)))
    for speed, rate in product(SPEEDS_MPS, RATES_PER_S):
        print_row(
            [str(speed), str(rate), *(cell(sys.argv[1], speed, rate, kind) for kind in JUNCTIONS.values())]
        )
