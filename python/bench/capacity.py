"""The figures in docs/capacity.md, and the checks of `unet capacity` that are too long for the tests.

    python3 python/bench/capacity.py target/release/unet

It exits with 1 unless the paper's network sustains the manual's rate, a planted narrow street is the first
bottleneck, and each flight's causes add up to its delay.
"""

import csv
import json
import subprocess
import sys
import tempfile
from collections import Counter
from decimal import Decimal
from itertools import product
from pathlib import Path
from typing import Any

MANUAL_RATE_PER_S = 1.81
GRID = 5
BLOCK_M = 200
NARROW = ["n1_1", "n1_2"]
SCENARIOS = ("paper-flown", "closure", "crash", "lossy-links", "operators", "priority", "flat-junctions")


def capacity(unet: str, folder: Path, *arguments: str) -> dict[str, Any]:
    command = [unet, "capacity", *arguments, "--json", "--out", str(folder)]
    found: dict[str, Any] = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    return found


def paper_agrees(unet: str, folder: Path) -> bool:
    found = capacity(unet, folder, "paper-flown")
    low, rate, high = (found[key] for key in ("rate_low_per_s", "rate_per_s", "rate_high_per_s"))
    print(f"paper-flown sustains {rate:.2f} a second ({low:.2f} to {high:.2f}), in {len(found['runs'])} runs")
    return bool(low <= MANUAL_RATE_PER_S <= high)


def grid_with_a_narrow_street() -> str:
    lines = ["fleet.speed_mps = 10"]
    for x, y in product(range(GRID), repeat=2):
        lines.append(f'[[network.nodes]]\nid = "n{x}_{y}"\nx_m = {x * BLOCK_M}\ny_m = {y * BLOCK_M}')
        for east, north in ((x + 1, y), (x, y + 1)):
            if max(east, north) < GRID:
                ends = [f"n{x}_{y}", f"n{east}_{north}"]
                lines.append(f'[[network.edges]]\nfrom = "{ends[0]}"\nto = "{ends[1]}"\ntwo_way = true')
                if ends == NARROW:
                    lines.append('lanes = "single"')
    return "\n".join(lines)


def narrow_street_is_first(unet: str, folder: Path) -> bool:
    scenario = folder / "grid.toml"
    scenario.write_text(grid_with_a_narrow_street(), encoding="utf-8")
    worst = capacity(unet, folder, str(scenario))["bottlenecks"][0]
    print(f"on the grid, {worst['place']} is first, with {worst['share']:.0%} of the delay")
    return bool(worst["nodes"] == NARROW)


def rows(file: Path) -> list[dict[str, str]]:
    with file.open(encoding="utf-8", newline="") as text:
        return list(csv.DictReader(text))


def microseconds(seconds: str) -> int:
    return int(Decimal(seconds or 0) * 1_000_000)


def causes_add_up(unet: str, folder: Path, scenario: str) -> bool:
    command = [unet, "run", scenario, "--no-trace", "--no-report", "--out", str(folder)]
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
    by_flight: Counter[str] = Counter()
    for wait in rows(folder / "delays.csv"):
        by_flight[wait["flight"]] += microseconds(wait["delay_s"])
    flights = rows(folder / "details.csv")
    wrong = sum(by_flight[flight["flight"]] != microseconds(flight["delay_s"]) for flight in flights)
    print(f"{scenario}: the causes of {len(flights) - wrong} of {len(flights)} flights add up")
    return wrong == 0


if __name__ == "__main__":
    if len(sys.argv) != 2 or sys.argv[1].startswith("-"):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        held = [check(sys.argv[1], Path(scratch)) for check in (paper_agrees, narrow_street_is_first)]
        held += [causes_add_up(sys.argv[1], Path(scratch), scenario) for scenario in SCENARIOS]
    sys.exit(0 if all(held) else 1)
