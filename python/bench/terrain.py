"""Holds a run's tracks to an elevation file, which GDAL reads. It shares no code with unet.

    python3 python/bench/terrain.py target/release/unet MAP TERRAIN [KEY=VALUE]...

It flies `realistic` there, exports the tracks in degrees, and looks the ground up every 2 m along each,
bilinear between the pixels' centres. It exits with 1 unless the run is safe, every flight completes, and
every height is between the ground and 120 m.
"""

import json
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rasterio.warp
from numpy.typing import NDArray
from scipy.ndimage import map_coordinates

LIMIT_M = 120
# A track is straight between two fixes, while a UAV that touches down follows the ground.
TOUCHING_M = 0.5
# About 2 m.
STEP_DEG = 2e-5

Floats = NDArray[np.float64]


class Ground:
    def __init__(self, path: Path) -> None:
        name = f"zip://{path}!{zipfile.ZipFile(path).namelist()[0]}" if zipfile.is_zipfile(path) else path
        with rasterio.open(name) as raster:
            pixels = raster.read(1, masked=True).astype(float).filled(np.nan)
            self.heights = pixels * raster.scales[0] + raster.offsets[0]
            self.crs = raster.crs
            self.to_pixels = ~raster.transform

    def beneath(self, positions: Floats) -> Floats:
        """The ground under rows of longitude and latitude. It is NaN beside a void, and outside the file."""
        x, y = positions[:, 0], positions[:, 1]
        if self.crs != "EPSG:4326":
            x, y = np.array(rasterio.warp.transform("EPSG:4326", self.crs, x, y))
        a, b, c, d, e, f = self.to_pixels[:6]
        centred = [d * x + e * y + f - 0.5, a * x + b * y + c - 0.5]
        return np.asarray(map_coordinates(self.heights, centred, order=1, cval=np.nan))


def densified(track: Floats) -> Floats:
    along = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(track[:, :2], axis=0).T))])
    between = np.arange(0, along[-1], STEP_DEG)
    return np.concatenate([track, np.column_stack([np.interp(between, along, axis) for axis in track.T])])


def measure(unet: str, scenario: str, terrain: Path, keys: Sequence[str]) -> dict[str, Any]:
    """Flies a scenario on the terrain, and gives its summary with the heights that GDAL's reading gives."""
    sets = [word for key in [f"network.terrain={terrain}", *keys] for word in ("--set", key)]
    with tempfile.TemporaryDirectory() as folder:
        run = [unet, "run", scenario, "--json", "--no-report", "--out", f"{folder}/run", *sets]
        summary: dict[str, Any] = json.loads(subprocess.run(run, stdout=subprocess.PIPE).stdout)
        export = Path(folder, "run.geojson")
        command = [unet, "export", f"{folder}/run", "--format", "geojson", "--out", str(export)]
        subprocess.run(command, check=True, capture_output=True)
        features = json.loads(export.read_text(encoding="utf-8"))["features"]
    ground = Ground(terrain)
    tracks = [one["geometry"]["coordinates"] for one in features if one["properties"]["kind"] == "track"]
    positions = np.concatenate([densified(np.array(track)) for track in tracks])
    heights = positions[:, 2] - ground.beneath(positions)
    return summary | {
        "lowest_m": float(np.nanmin(heights)),
        "highest_m": float(np.nanmax(heights)),
        "positions": len(heights),
        "without_ground": int(np.isnan(heights).sum()),
    }


def main(unet: str, city: str, terrain: str, keys: Sequence[str]) -> int:
    found = measure(unet, "realistic", Path(terrain).resolve(), [f"network.map={city}", *keys])
    shown = (
        "outcomes",
        "unflown_edges",
        "max_height_m",
        "lowest_m",
        "highest_m",
        "positions",
        "without_ground",
    )
    print(json.dumps({"violations": len(found["violations"])} | {key: found[key] for key in shown}))
    is_whole = not found["violations"] and found["outcomes"]["completed"] == found["requested"]
    return 0 if is_whole and found["lowest_m"] >= -TOUCHING_M and found["highest_m"] <= LIMIT_M else 1


if __name__ == "__main__":
    if len(sys.argv) < 4:
        sys.exit(__doc__)
    sys.exit(main(sys.argv[1], sys.argv[2], sys.argv[3], sys.argv[4:]))
