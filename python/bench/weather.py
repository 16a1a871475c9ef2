"""The table in docs/weather.md: `realistic` on Monaco in a breeze, known to the planners and unforeseen.

    PYTHONPATH=python python -m bench.weather target/release/unet ../shared/maps/monaco.osm.gz [SEEDS]

It exits with 1 unless, in the known wind, every run is safe and completes 99% of its flights.
"""

import json
import subprocess
import sys
import tempfile
from statistics import fmean
from typing import Any

BREEZE = "wind_mps=[6,0], gust_mps=1.5"
KNOWN = "Known"
WINDS = {"Calm": [], KNOWN: [f"weather={{{BREEZE}}}"], "Unforeseen": [f"faults=[{{kind=wind, {BREEZE}}}]"]}
LEAST_COMPLETED = 0.99


def summary(unet: str, keys: list[str], seed: int) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        command = [unet, "run", "realistic", "--json", "--no-trace", "--no-report", "--out", folder]
        command += [f"--seed={seed}", *(f"--set={key}" for key in keys)]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode not in (0, 1):
        sys.exit(f"{command} exits with {done.returncode}: {done.stderr}")
    found: dict[str, Any] = json.loads(done.stdout)
    return found


def main(unet: str, streets: str, seeds: int) -> bool:
    print("| Wind | Completed | Losses | Alarms | Mean delay, s | Time to arrival, s | Energy, Wh |")
    is_met = True
    for name, keys in WINDS.items():
        runs = [summary(unet, [f"network.map={streets}", *keys], seed) for seed in range(1, seeds + 1)]
        shares = [run["outcomes"].get("completed", 0) / run["requested"] for run in runs]
        cells = [name, f"{fmean(shares):.1%}"]
        for figure in ("separation_losses", "alarms", "mean_delay_s", "mean_time_to_arrival_s"):
            cells.append(f"{fmean(run[figure] for run in runs):.0f}")
        cells.append(f"{fmean(run['energy_wh'] / run['requested'] for run in runs):.1f}")
        print(f"| {' | '.join(cells)} |", flush=True)
        if name == KNOWN:
            is_met = min(shares) >= LEAST_COMPLETED and not any(run["violations"] for run in runs)
    return is_met


if __name__ == "__main__":
    if len(sys.argv) not in (3, 4):
        sys.exit("usage: python -m bench.weather UNET MAP [SEEDS]")
    sys.exit(0 if main(sys.argv[1], sys.argv[2], int(sys.argv[3]) if sys.argv[3:] else 3) else 1)
