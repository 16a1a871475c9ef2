"""The table in docs/variants.md: each variant on the paper's network and demand, and the rate it sustains."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from statistics import fmean
from typing import Any

VARIANTS = {
    "The paper's junction": "",
    "Levels below too": "airspace.levels_below=true",
    "Straight crossings": "airspace.crossing=straight",
    "Ramps": "airspace.junctions=ramps",
    "Flat, with hovering": "airspace.junctions=flat",
    "On-demand levels": "airspace.junctions=on-demand",
    "Stacked lanes": "airspace.lanes=stacked",
    "Single lanes": "airspace.lanes=single",
    "Pads": "airspace.pads=true",
    "Half the fleet at 6 m/s": "fleet.types=[{name=usual},{name=fast,speed_mps=6}]",
    "k-shortest": "router.routing=k-shortest",
    "Earliest arrival": "router.routing=earliest-arrival",
    "On-demand, earliest arrival": "airspace.junctions=on-demand router.routing=earliest-arrival",
}
HEADINGS = (
    "Variant",
    "Mean delay, s",
    "Max delay, s",
    "Hovering, s",
    "Time to arrival, s",
    "Energy, Wh",
    "Rate sustained, /s",
)
SEEDS = range(1, 8)


def summaries(unet: str, keys: str, seeds: Sequence[int]) -> list[dict[str, Any]]:
    """One run of `paper-flown` for each seed. A run that is not safe ends the benchmark."""
    found = []
    with tempfile.TemporaryDirectory() as folder:
        command = [unet, "run", "paper-flown", "--json", "--no-trace", "--no-report", "--out", folder]
        command += [f"--set={key}" for key in keys.split()]
        for seed in seeds:
            done = subprocess.run([*command, f"--seed={seed}"], capture_output=True, text=True, check=False)
            if done.returncode != 0:
                raise RuntimeError(f"seed {seed} with {keys!r} exits with {done.returncode}: {done.stderr}")
            found.append(json.loads(done.stdout))
    return found


def all_arrived(run: dict[str, Any]) -> bool:
    """If not, a mean is over the lucky flights only, and flatters."""
    return bool(run["outcomes"].get("completed") == run["requested"])


def sustained_per_s(unet: str, keys: str) -> float:
    """A run that is not safe ends the benchmark."""
    with tempfile.TemporaryDirectory() as folder:
        command = [unet, "capacity", "paper-flown", "--json", "--out", folder]
        command += [f"--set={key}" for key in keys.split()]
        done = subprocess.run(command, stdout=subprocess.PIPE, check=True)
    return float(json.loads(done.stdout)["rate_per_s"])


def figures(unet: str, keys: str) -> list[str]:
    runs = summaries(unet, keys, SEEDS)
    if not all(map(all_arrived, runs)):
        raise RuntimeError(f"with {keys!r}, some flights do not arrive")
    means = [
        fmean(run["mean_delay_s"] for run in runs),
        fmean(run["max_delay_s"] for run in runs),
        fmean(run["hover_seconds"] / run["requested"] for run in runs),
        fmean(run["mean_time_to_arrival_s"] for run in runs),
        fmean(run["energy_wh"] / run["requested"] for run in runs),
    ]
    return [*(f"{mean:.1f}" for mean in means), f"{sustained_per_s(unet, keys):.2f}"]


def print_row(cells: Sequence[str]) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    if len(sys.argv) != 2 or sys.argv[1].startswith("-"):
        sys.exit("usage: python -m bench.variants UNET")
    print_row(HEADINGS)
    print_row(["---", *["---:"] * (len(HEADINGS) - 1)])
    for name, variant in VARIANTS.items():
        print_row([name, *figures(sys.argv[1], variant)])
