"""The figures in docs/dynamics.md: the scenario `realistic` on real cities.

    PYTHONPATH=python python -m bench.realistic target/release/unet MAPS TOOLS [--only PART]

MAPS is a folder of extracts, Baltimore and Monaco among them. TOOLS has `check_tracks.py` and
`check_flight.py`, which judge a run's tracks with no code of unet's. It exits with 1 if a target is missed.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

FLIGHTS = 1000
BALTIMORE = ("network.sectors=9", "router.count=3", "demand.flights=3000")
EMPTY_SKY_S = 440
BUSY_RATIO = 1.15
MARGIN_M = 5

Figures = dict[str, Any]


@dataclass(frozen=True)
class Bench:
    unet: str
    maps: Path
    tools: Path
    out: Path

    def run(self, city: Path, *keys: str, flags: tuple[str, ...] = ("--no-trace",)) -> Figures:
        command = [self.unet, "run", "realistic", "--json", "--no-report", "--out", str(self.out), *flags]
        return figures(command + [f"--set={key}" for key in (f"network.map={city}", *keys)])

    def judge(self, tool: str, *limits: str) -> Figures:
        return figures([sys.executable, str(self.tools / tool), str(self.out / "tracks.csv"), *limits])

    def city(self, name: str) -> Path:
        return next(self.maps.glob(f"{name}.*"))


def figures(command: list[str]) -> Figures:
    """What a command prints, and under `passed` whether it found nothing wrong."""
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode not in (0, 1) or not done.stdout:
        sys.exit(done.stderr)
    return {**json.loads(done.stdout), "passed": done.returncode == 0}


def is_whole(summary: Figures) -> bool:
    return bool(summary["passed"] and summary["outcomes"]["completed"] == summary["requested"])


def every_map(bench: Bench) -> bool:
    met = True
    with_tracks = ("--no-trace", "--tracks")
    for city in sorted(path for path in bench.maps.iterdir() if path.suffix != ".md"):
        noisy = bench.run(city, f"demand.flights={FLIGHTS}", flags=with_tracks)
        apart = bench.judge("check_tracks.py", "--separation", "10")
        calm = bench.run(city, f"demand.flights={FLIGHTS}", "gps.sigma_m=0", flags=with_tracks)
        asked = bench.judge("check_flight.py", "--accel", "3", "--climb", "3", "--height", "120")
        passed = is_whole(noisy) and is_whole(calm) and apart["passed"] and asked["passed"]
        print(
            f"{city.name}: {noisy['outcomes']}, {noisy['min_separation_m']:.1f} m at the closest, "
            f"{noisy['mean_delay_s']:.1f} s of delay; without noise {asked['accel_mps2']:.2f} m/s², "
            f"{asked['climb_mps']:.2f} m/s of climb, {asked['height_m']:.0f} m high: "
            f"{'passed' if passed else 'FAILED'}",
            flush=True,
        )
        met &= passed
    return met


def baltimore(bench: Bench) -> bool:
    rates = ("demand.rate_per_s=0.01", "demand.rate_per_s=2.5")
    empty, busy = (bench.run(bench.city("baltimore"), *BALTIMORE, rate) for rate in rates)
    empty_s, busy_s = (summary["mean_time_to_arrival_s"] for summary in (empty, busy))
    print(
        f"Baltimore, from ETA to arrival: {empty_s:.1f} s in an empty sky, {busy_s:.1f} s at 2.5 requests "
        f"a second, which is {busy_s / empty_s:.3f} times as long",
        flush=True,
    )
    return is_whole(empty) and is_whole(busy) and empty_s <= EMPTY_SKY_S and busy_s <= BUSY_RATIO * empty_s


def bluesky(bench: Bench) -> bool:
    # Only this part needs BlueSky.
    from bench import bluesky_differences

    met = True
    for sigma_m in (0, 1):
        bench.run(bench.city("monaco"), "demand.flights=50", f"gps.sigma_m={sigma_m}", flags=())
        flights = bluesky_differences.measure(bench.unet, bench.out).values()
        apart_m = max(flight.position_m for flight in flights)
        print(
            f"BlueSky on Monaco, with {sigma_m} m of GPS noise: {apart_m:.2f} m from the true track at most"
        )
        met &= apart_m <= MARGIN_M
    return met


def main() -> int:
    parts = {"maps": every_map, "baltimore": baltimore, "bluesky": bluesky}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("unet", help="the command")
    parser.add_argument("maps", type=Path)
    parser.add_argument("tools", type=Path)
    parser.add_argument("--only", choices=parts)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(arguments.unet, arguments.maps, arguments.tools, Path(folder))
        met = [part(bench) for name, part in parts.items() if arguments.only in (None, name)]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
