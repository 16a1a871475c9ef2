"""The checks of `unet risk` in docs/risk.md: against a closed form, and against plain sampling.

    python3 python/bench/risk.py target/release/unet [--only PART] [--seeds N] [--plain N] [--flights N]

It exits with 1 if one fails. In full it takes about fifteen minutes of one core, most of it for `coverage`.
"""

import argparse
import csv
import itertools
import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from scipy.optimize import brentq
from scipy.stats import binom, ncx2

# Each hazard's column in runs.csv, and its distance.
HAZARDS = {"losses": ("separation_losses", 10.0), "collisions": ("collisions", 1.0)}
ALARMS_OFF = "snet.tolerance_m=1000"
SIMPLE_FACTOR = 1.3
EXACT_FACTOR = 1.1
MOST_COST = 100
MOST_ERRORS = 3.5

LANE_GAP_M = math.sqrt(200)
CLOSING_MPS = 30
CHECKER_TOLERANCE_M = 0.002
STREET_M = 300
# On this one plain sampling is quick.
SHORT_STREET_M = 60
# Points between two fixes, evenly spread.
PHASES = [(step + 0.5) / 20 for step in range(20)]
PASSES_IN_A_RUN = 5000
VARIANTS = {
    "errors that last 1 s": ["gps.sigma_m=3", "gps.correlation_s=1"],
    "errors that last an hour": ["gps.sigma_m=3", "gps.correlation_s=3600"],
    "four fixes a second": ["gps.sigma_m=3", "gps.report_interval_s=0.25"],
    "two GPS classes": ["fleet.types=[{name=a,gps_sigma_m=0.1,share=4},{name=b,gps_sigma_m=6}]"],
    "hovering at flat junctions": ["gps.sigma_m=2", "airspace.junctions=flat"],
    "pads and stacked lanes": ["gps.sigma_m=2", "airspace.pads=true", "airspace.lanes=stacked"],
}
# With collisions this wide, plain sampling sees enough of them.
VARIANT_KEYS = ["demand.flights=100", "fleet.speed_mps=8", "airspace.collision_m=6", ALARMS_OFF]


def call(command: Sequence[str], keys: Sequence[str], result: str) -> tuple[str, float]:
    """One of the files that the command writes, and the processor time that it took."""
    with tempfile.TemporaryDirectory() as folder:
        before = os.times()
        whole = [*command, *(f"--set={key}" for key in keys), "--out", folder]
        done = subprocess.run(whole, capture_output=True, text=True, check=False)
        after = os.times()
        # Status 1 is a loss of separation.
        if done.returncode not in (0, 1):
            sys.exit(done.stderr)
        seconds = after.children_user + after.children_system - before.children_user - before.children_system
        return (Path(folder) / result).read_text(encoding="utf-8"), seconds


def risk(unet: str, scenario: str, keys: Sequence[str], *flags: str) -> tuple[dict[str, Any], float]:
    text, seconds = call([unet, "risk", scenario, *flags], keys, "risk.json")
    return json.loads(text), seconds


def plain(unet: str, scenario: str, keys: Sequence[str], runs: int) -> dict[str, tuple[float, float]]:
    """Each hazard's mean count in a run, and its standard error."""
    text, _ = call([unet, "sweep", scenario, f"--seeds=1001..{1000 + runs}"], keys, "runs.csv")
    rows = list(csv.DictReader(text.splitlines()))
    counts = {hazard: [float(row[column]) for row in rows] for hazard, (column, _) in HAZARDS.items()}
    return {
        hazard: (statistics.mean(sample), statistics.stdev(sample) / math.sqrt(runs))
        for hazard, sample in counts.items()
    }


def run_seconds(unet: str) -> float:
    command = [unet, "run", "paper-flown", "--no-trace", "--no-report"]
    return min(call(command, [], "summary.json")[1] for _ in range(3))


def pass_chance(sigma_m: float, distance_m: float) -> float:
    """The chance that a head-on pass comes within this distance, if each offset has this deviation."""
    variance = 2 * sigma_m**2
    return float(ncx2.cdf(distance_m**2 / variance, 2, LANE_GAP_M**2 / variance))


def sigma_for(chance: float, distance_m: float) -> float:
    return float(brentq(lambda sigma_m: pass_chance(sigma_m, distance_m) - chance, 0.3, 6))


def exact_chance(sigma_m: float, hazard: str) -> float:
    """A UAV flies straight between fixes, where its offset blends two errors and so varies less."""
    variances_kept = [1 - 2 * phase * (1 - phase) * (1 - math.exp(-1 / 30)) for phase in PHASES]
    distance_m = HAZARDS[hazard][1] - (CHECKER_TOLERANCE_M if hazard == "losses" else 0)
    pairs = itertools.product(variances_kept, repeat=2)
    return statistics.mean(pass_chance(sigma_m * math.sqrt((a + b) / 2), distance_m) for a, b in pairs)


def head_on(folder: str, street_m: float, passes: int = 1) -> str:
    """Writes a scenario in which pairs of UAVs pass each other, and gives its path."""
    rows = []
    for n in range(passes):
        # Each pair meets at another point between two fixes.
        late_s = 2 * (n % len(PHASES)) / len(PHASES)
        rows += [f"{n}W,W,E,{30 * n}", f"{n}E,E,W,{30 * n + late_s}"]
    Path(folder, "passes.csv").write_text("\n".join(["flight,origin,destination,eta_s", *rows]), "utf-8")
    scenario = Path(folder, f"street-{street_m:.0f}.toml")
    text = f"""
        fleet.speed_mps = {CLOSING_MPS / 2}
        network.nodes = [{{ id = "W", x_m = 0, y_m = 0 }}, {{ id = "E", x_m = {street_m}, y_m = 0 }}]
        network.edges = [{{ from = "W", to = "E", two_way = true }}]
        demand.file = "passes.csv"
    """
    scenario.write_text(text, "utf-8")
    return str(scenario)


def closed_form(options: argparse.Namespace) -> bool:
    """The simple form takes an offset to be the error itself, which it is only at a fix."""
    one_run_s = run_seconds(options.unet)
    passed = True
    print("| Hazard | `sigma_m` | Simple form | Estimate over it | Over the exact form | Cost in runs |")
    print("|---|--:|--:|--:|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        scenario = head_on(folder, STREET_M)
        for hazard, (_, distance_m) in HAZARDS.items():
            # No noise makes a collision as likely as 1e-2.
            for power in range(2 if hazard == "losses" else 3, 10):
                sigma_m = sigma_for(10**-power, distance_m)
                found, seconds = risk(options.unet, scenario, [f"gps.sigma_m={sigma_m}", ALARMS_OFF])
                simple = found[hazard]["per_run"] * 10**power
                exact = found[hazard]["per_run"] / exact_chance(sigma_m, hazard)
                cost = seconds / one_run_s
                print(f"| {hazard} | {sigma_m:.3f} | 1e-{power} | {simple:.3f} | {exact:.3f} | {cost:.2f} |")
                passed &= 1 / SIMPLE_FACTOR <= simple <= SIMPLE_FACTOR
                passed &= 1 / EXACT_FACTOR <= exact <= EXACT_FACTOR
                passed &= cost <= MOST_COST
    return passed


def passes(options: argparse.Namespace) -> bool:
    """Counts losses, to tell which of the two forms the simulator follows."""
    sigma_m = sigma_for(0.01, HAZARDS["losses"][1])
    keys = [f"gps.sigma_m={sigma_m}", ALARMS_OFF]
    with tempfile.TemporaryDirectory() as folder:
        scenario = head_on(folder, SHORT_STREET_M, PASSES_IN_A_RUN)
        counted = plain(options.unet, scenario, keys, options.plain)["losses"]
    mean, error = (count / PASSES_IN_A_RUN for count in counted)
    exact = exact_chance(sigma_m, "losses")
    print(f"Of {options.plain * PASSES_IN_A_RUN} passes, {mean:.3%} ± {1.96 * error:.3%} lost separation.")
    print(f"The simple form gives 1%, and the exact one {exact:.3%}.")
    return abs(mean - exact) <= MOST_ERRORS * error


def coverage(options: argparse.Namespace) -> bool:
    """The truth is the mean of all the estimates, which must agree with plain sampling and is more exact."""
    keys = ["gps.sigma_m=3", ALARMS_OFF, f"demand.flights={options.flights}"]
    counted = plain(options.unet, "paper-flown", keys, options.plain)
    seeds = range(1, options.seeds + 1)
    results = [risk(options.unet, "paper-flown", keys, f"--seed={seed}") for seed in seeds]
    cost = statistics.mean(seconds for _, seconds in results) / run_seconds(options.unet)
    print(f"Each estimate cost {cost:.1f} runs of `paper-flown`.\n")
    print("| Hazard | Plain sampling | Mean estimate | Bounds that cover it |")
    print("|---|--:|--:|--:|")
    passed = cost <= MOST_COST
    for hazard, (mean, error) in counted.items():
        rates = [found[hazard] for found, _ in results]
        estimates = [rate["per_run"] for rate in rates]
        truth = statistics.mean(estimates)
        own_error = statistics.stdev(estimates) / math.sqrt(len(rates))
        covered = sum(rate["per_run_low"] <= truth <= rate["per_run_high"] for rate in rates)
        means = f"{mean:.2f} ± {1.96 * error:.2f} | {truth:.2f} ± {1.96 * own_error:.2f}"
        print(f"| {hazard} | {means} | {covered} of {len(rates)} |")
        passed &= abs(truth - mean) <= MOST_ERRORS * math.hypot(error, own_error)
        passed &= covered >= binom.ppf(0.005, len(rates), 0.95)
    return bool(passed)


def variants(options: argparse.Namespace) -> bool:
    """Looks for a bias. Both sides fly as many seeds, since the traffic of a few would hide or mimic one."""
    passed = True
    print("| Variant | Hazard | Plain sampling | Estimate |")
    print("|---|---|--:|--:|")
    for name, own_keys in VARIANTS.items():
        keys = [*VARIANT_KEYS, *own_keys]
        found, _ = risk(options.unet, "paper-flown", keys, f"--runs={options.plain}")
        for hazard, (mean, error) in plain(options.unet, "paper-flown", keys, options.plain).items():
            estimate, low, high = (found[hazard][f"per_run{end}"] for end in ("", "_low", "_high"))
            means = f"{mean:.3g} ± {1.96 * error:.2g} | {estimate:.3g} ({low:.3g} to {high:.3g})"
            print(f"| {name} | {hazard} | {means} |")
            passed &= abs(estimate - mean) <= MOST_ERRORS * math.hypot(error, (high - low) / 4)
    return bool(passed)


PARTS: dict[str, Callable[[argparse.Namespace], bool]] = {
    "closed-form": closed_form,
    "passes": passes,
    "coverage": coverage,
    "variants": variants,
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("unet", help="the command")
    parser.add_argument("--only", choices=PARTS)
    parser.add_argument("--seeds", type=int, default=40, help="estimates whose bounds are checked")
    parser.add_argument("--plain", type=int, default=200, help="plain runs to compare with")
    parser.add_argument("--flights", type=int, default=1000, help="in the check of the bounds")
    options = parser.parse_args()
    failed = []
    for name, part in PARTS.items():
        if options.only in (None, name):
            if not part(options):
                failed.append(name)
            print(flush=True)
    print(
        f"FAILED: {', '.join(failed)}" if failed else "The estimates agree with the simulator in every check."
    )
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
