"""Flies a run's export in BlueSky, and measures how far that is from the run."""

import argparse
import contextlib
import json
import math
import subprocess
import sys
import tempfile
from dataclasses import dataclass, fields
from pathlib import Path

import bluesky
import numpy as np
from numpy.typing import NDArray

from bench import detached

# Rows of time, longitude, latitude and height.
Track = NDArray[np.float64]

METRES_PER_DEGREE = 6_371_000 * math.pi / 180
# How long BlueSky may go on after the run's last landing.
GRACE_S = 120


@dataclass(frozen=True)
class Differences:
    """Between one flight in BlueSky and the same flight in the run."""

    arrival_s: float
    destination_m: float
    off_track_m: float
    """The greatest distance on the map from the run's track, whatever the time."""
    position_m: float
    """The greatest distance between the two at the same moment."""
    height_m: float


def fly(scenario: Path, until_s: float) -> dict[str, Track]:
    """Each callsign's position at every step. Fails if an aircraft is still flying at `until_s`."""
    detached.start()
    with contextlib.redirect_stdout(sys.stderr):
        bluesky.stack.stack(f"IC {scenario.resolve()}")
        bluesky.sim.step()
    sim, traffic = bluesky.sim, bluesky.traf
    rows: dict[str, list[tuple[float, ...]]] = {}
    while traffic.ntraf or bluesky.stack.get_scendata()[0]:
        if sim.simt > until_s:
            raise RuntimeError(f"at {until_s:.0f} s BlueSky has not landed {traffic.id}")
        sim.step()
        for callsign, *position in zip(traffic.id, traffic.lon, traffic.lat, traffic.alt, strict=True):
            rows.setdefault(callsign, []).append((sim.simt, *position))
    detached.check_commands()
    return {callsign: np.array(track) for callsign, track in rows.items()}


def run_tracks(geojson: Path) -> dict[str, Track]:
    """The tracks of a GeoJSON export, by callsign."""
    features = json.loads(geojson.read_text(encoding="utf-8"))["features"]
    return {
        f"U{feature['properties']['row']:04}": np.column_stack(
            [feature["properties"]["times_s"], feature["geometry"]["coordinates"]]
        )
        for feature in features
        if feature["properties"]["kind"] == "track"
    }


def compare(ours: Track, theirs: Track) -> Differences:
    scale = [METRES_PER_DEGREE * math.cos(math.radians(ours[0, 2])), METRES_PER_DEGREE, 1]
    path, flown = ((track[:, 1:] - ours[0, 1:]) * scale for track in (ours, theirs))
    apart = flown - np.column_stack([np.interp(theirs[:, 0], ours[:, 0], axis) for axis in path.T])
    ways = np.diff(path[:, :2], axis=0)
    offsets = flown[:, None, :2] - path[:-1, :2]
    along = np.clip((offsets * ways).sum(axis=2) / np.maximum((ways * ways).sum(axis=1), 1e-12), 0, 1)
    return Differences(
        arrival_s=float(abs(theirs[-1, 0] - ours[-1, 0])),
        destination_m=float(np.linalg.norm(flown[-1] - path[-1])),
        off_track_m=float(np.linalg.norm(offsets - along[..., None] * ways, axis=2).min(axis=1).max()),
        position_m=float(np.linalg.norm(apart, axis=1).max()),
        height_m=float(np.abs(apart[:, 2]).max()),
    )


def measure(unet: str | Path, run: Path) -> dict[str, Differences]:
    """For every flight of the run in this folder, by callsign."""
    with tempfile.TemporaryDirectory() as folder:
        scenario, geojson = Path(folder, "run.scn"), Path(folder, "run.geojson")
        for form, path in (("bluesky", scenario), ("geojson", geojson)):
            subprocess.run([unet, "export", run, "--format", form, "--out", path], check=True)
        ours = run_tracks(geojson)
        theirs = fly(scenario, max(track[-1, 0] for track in ours.values()) + GRACE_S)
    return {callsign: compare(track, theirs[callsign]) for callsign, track in ours.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path, help="a run's output folder")
    parser.add_argument("--unet", default="unet", help="the command")
    arguments = parser.parse_args()
    flights = measure(arguments.unet, arguments.run).values()
    print(f"{len(flights)} flights".ljust(15), "  median  greatest")
    for field in fields(Differences):
        values = [getattr(flight, field.name) for flight in flights]
        print(f"{field.name:15} {np.median(values):8.2f} {max(values):9.2f}")


if __name__ == "__main__":
    main()
