"""The table in docs/geozones.md: flights among published geozones, judged by shapely and pyproj.

    PYTHONPATH=python python -m bench.geozones target/release/unet ../shared

It reads the files and their calendars itself. It exits with 1 unless every run is safe and has no track in a
forbidding zone, the same run without the zones has some, and the invalid example is refused.
"""

import csv
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyproj
import shapely
from shapely.geometry import shape
from shapely.geometry.base import BaseGeometry

FLIGHTS = 300
DAYS = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")
# Brings the centre of the city of Luxembourg over Monaco.
TO_MONACO = (1.289, -5.872)


class Case(NamedTuple):
    file: str
    start: str
    # Where the paper's network is put. Without one, the zones are moved onto the map of Monaco.
    origin: tuple[float, float] | None
    forbid: tuple[str, ...] = ("prohibited", "req-authorisation", "conditional")
    # On Monaco: with its terrain, and in a breeze.
    is_rough: bool = False


CASES = (
    Case("luxembourg-ed269", "2026-08-02T12:00:00+02:00", (6.126, 49.607)),
    Case("luxembourg-ed269", "2026-08-02T10:07:00+02:00", (5.984, 49.763), ("prohibited",)),
    Case("luxembourg-ed269", "2026-08-02T12:00:00+02:00", None),
    Case("luxembourg-ed269", "2026-08-02T12:00:00+02:00", None, ("prohibited", "req-authorisation")),
    Case("luxembourg-ed269", "2026-08-02T12:00:00+02:00", None, is_rough=True),
    Case("ed318-Example_GeoZone_2_Layers", "2019-06-02T15:57:00Z", (2.594, 49.021)),
    Case("ed318-Example_Collection", "2019-06-02T11:57:00Z", (2.594, 49.021)),
    Case("ed318-Example_GeoZone_Circle", "2019-06-02T12:00:00Z", (2.586, 50.12)),
)


class Volume(NamedTuple):
    footprint: BaseGeometry
    lower_m: float
    upper_m: float
    periods: list[dict[str, Any]]


def volumes(document: Any, forbid: tuple[str, ...], local: pyproj.Proj) -> Iterator[Volume]:
    """All of these files have their heights in metres above the ground."""
    for zone in document["features"]:
        facts = zone.get("properties", zone)
        kind = facts.get("restriction", facts["type"]).lower().replace("_", "-").replace("z", "s")
        if kind not in forbid:
            continue
        periods = facts.get("applicability") or facts.get("limitedApplicability") or [{}]
        geometry = zone["geometry"]
        for part in geometry if isinstance(geometry, list) else geometry.get("geometries", [geometry]):
            footprint: BaseGeometry
            if "extent" in part:
                footprint = shapely.Point(local(*part["coordinates"])).buffer(part["extent"]["radius"], 2048)
            else:
                in_degrees = shape(part.get("horizontalProjection", part)).segmentize(0.001)
                footprint = shapely.transform(in_degrees, lambda places: np.column_stack(local(*places.T)))
            layer = part.get("layer") or {"lower": part["lowerLimit"], "upper": part["upperLimit"]}
            yield Volume(footprint, layer["lower"] or -1e9, layer["upper"], periods)


def is_in_force(period: dict[str, Any], moment: datetime) -> bool:
    def within(hours: dict[str, Any]) -> bool:
        start, end = (
            datetime.fromisoformat(f"{moment.date()}T{hours[key]}") for key in ("startTime", "endTime")
        )
        return start <= moment < end and not {"ANY", DAYS[moment.weekday()]}.isdisjoint(hours["day"])

    start = datetime.fromisoformat(period.get("startDateTime", "1970-01-01T00:00Z"))
    end = datetime.fromisoformat(period.get("endDateTime", "9999-01-01T00:00Z"))
    return start <= moment < end and ("schedule" not in period or any(map(within, period["schedule"])))


def is_inside(leg: tuple[list[float], list[float]], volume: Volume, zero: datetime) -> bool:
    """Cuts the leg to the volume's heights, and has shapely look at what is left."""
    (start_s, *start), (end_s, *end) = leg
    if max(start[2], end[2]) < volume.lower_m or min(start[2], end[2]) > volume.upper_m:
        return False
    shares = [0.0, 1.0]
    if start[2] != end[2]:
        shares = [
            min(1, max(0, (z - start[2]) / (end[2] - start[2]))) for z in (volume.lower_m, volume.upper_m)
        ]
    ends = [[a + (b - a) * share for a, b in zip(start[:2], end[:2], strict=True)] for share in shares]
    track = shapely.Point(ends[0]) if ends[0] == ends[1] else shapely.LineString(ends)
    if not volume.footprint.intersects(track):
        return False
    met = shapely.get_coordinates(volume.footprint.intersection(track))
    if isinstance(track, shapely.LineString):
        along = [track.project(shapely.Point(place), normalized=True) for place in met]
        shares = [shares[0] + (shares[1] - shares[0]) * share for share in along]
    moments = [zero + timedelta(seconds=start_s + (end_s - start_s) * share) for share in shares]
    return any(is_in_force(period, moment) for period in volume.periods for moment in moments)


def flights_inside(tracks: Path, zones: list[Volume], zero: datetime) -> int:
    with tracks.open(newline="") as file:
        rows = sorted(csv.DictReader(file), key=lambda row: row["flight"])
    height = "height_m" if "height_m" in rows[0] else "z_m"
    shapely.prepare([zone.footprint for zone in zones])
    count = 0
    for _, own in groupby(rows, key=lambda row: row["flight"]):
        points = [[float(row[key]) for key in ("t_s", "x_m", "y_m", height)] for row in own]
        whole = shapely.LineString([point[1:3] for point in points])
        near = [zone for zone in zones if zone.footprint.intersects(whole)]
        count += any(is_inside(leg, zone, zero) for zone in near for leg in pairwise(points))
    return count


def run(unet: str, folder: Path, keys: list[str]) -> dict[str, Any]:
    command = [unet, "run", "realistic", "--json", "--tracks", "--no-report", "--out", str(folder)]
    command += [f"--set={key}" for key in [f"demand.flights={FLIGHTS}", "demand.rate_per_s=0.3", *keys]]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        sys.exit(f"{command} exits with {done.returncode}: {done.stderr}{done.stdout[:2000]}")
    summary: dict[str, Any] = json.loads(done.stdout)
    return summary


def origin_of(unet: str, folder: Path) -> list[float]:
    network = folder / "network.geojson"
    command = [unet, "export", str(folder), "--format", "geojson", "--first", "0", "--out", str(network)]
    subprocess.run(command, capture_output=True, check=True)
    return list(json.loads(network.read_text())["unet_origin"])


def passes(unet: str, shared: Path, case: Case, folder: Path) -> bool:
    path = shared / "world" / f"{case.file}.json"
    document = json.loads(path.read_text(encoding="utf-8-sig"))
    if case.origin:
        keys = [f"network.origin={{lon={case.origin[0]}, lat={case.origin[1]}}}"]
    else:
        keys = [f"network.map={shared / 'maps/monaco.osm.gz'}"]
        for volume in (volume for zone in document["features"] for volume in zone["geometry"]):
            for ring in volume["horizontalProjection"]["coordinates"]:
                ring[:] = [[lon + TO_MONACO[0], lat + TO_MONACO[1]] for lon, lat in ring]
        path = folder / "moved.json"
        path.write_text(json.dumps(document))
    if case.is_rough:
        keys += [
            f"network.terrain={shared / 'world/N43E007.hgt.zip'}",
            "weather={wind_mps=[6,0], gust_mps=1.5}",
        ]
    run(unet, folder / "without", keys)
    keys += [f"network.geozones={path}", f"network.geozones_start={case.start}"]
    summary = run(unet, folder / "with", [*keys, f"network.geozones_forbid={json.dumps(case.forbid)}"])
    lon, lat = origin_of(unet, folder / "with")
    zones = list(
        volumes(document, case.forbid, pyproj.Proj(proj="aeqd", lon_0=lon, lat_0=lat, ellps="WGS84"))
    )
    zero = datetime.fromisoformat(case.start)
    without, inside = (
        flights_inside(folder / name / "tracks.csv", zones, zero) for name in ("without", "with")
    )
    outcomes = summary["outcomes"]
    place = case.origin or ("Monaco, with terrain and wind" if case.is_rough else "Monaco")
    cells = [case.file, place, case.start, ", ".join(case.forbid)]
    cells += [outcomes.get("completed", 0), outcomes.get("refused", 0), inside, without]  # type: ignore[list-item]
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
    return inside == 0 and without > 0 and "geozone" in summary["checked"]


def main(unet: str, shared: Path) -> bool:
    print(
        "| File | Network | Time 0 | Forbidding | Completed | Refused | In a zone | The same, without them |"
    )
    is_right = True
    for case in CASES:
        with tempfile.TemporaryDirectory() as folder:
            is_right &= passes(unet, shared, case, Path(folder))
    invalid = shared / "world/ed318-InvalidExample_GeoZone_2_Layers.json"
    command = [unet, "check", "realistic", f"--set=network.geozones={invalid}"]
    command.append("--set=network.origin={lon=2.594, lat=49.021}")
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    print(done.stderr.strip())
    return is_right and done.returncode == 2 and "validFrom" in done.stderr


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit("usage: python -m bench.geozones UNET SHARED")
    sys.exit(0 if main(sys.argv[1], Path(sys.argv[2])) else 1)
