"""unet reads elevation files as GDAL writes them."""

import json
import subprocess
import zipfile

import numpy as np
import pytest
import rasterio
import rasterio.warp
from rasterio.transform import Affine

from bench.terrain import measure

LON, LAT = -76.6, 39.3
STREET = f"""
network.origin = {{ lon = {LON}, lat = {LAT} }}
network.nodes = [{{ id = 1, x_m = -600, y_m = -400 }}, {{ id = 2, x_m = 700, y_m = 500 }}]
network.edges = [{{ from = 1, to = 2, two_way = true }}]
airspace = {{ max_height_m = 120, pads = true }}
fleet.speed_mps = 20
demand.flights = 1
"""
SIZE = 150
ALBERS = "+proj=aea +lat_1=30 +lat_2=45 +lat_0=23 +lon_0=-80 +x_0=1000 +datum=NAD83"


def write(
    path, crs="EPSG:4326", pixel=0.0003, turn=0, unit=None, unit_m=1.0, scale=1.0, tags=None, **options
):
    """Writes hills round the street."""
    (x,), (y,) = rasterio.warp.transform("EPSG:4326", crs, [LON], [LAT])
    middle = Affine.translation(-SIZE / 2, -SIZE / 2)
    transform = Affine.translation(x, y) @ Affine.rotation(turn) @ Affine.scale(pixel, -pixel) @ middle
    rows, columns = np.mgrid[:SIZE, :SIZE]
    heights = 300 + 50 * np.sin(columns / 7) * np.cos(rows / 9) + rows
    profile = {"driver": "GTiff", "dtype": "float32", "count": 1, "width": SIZE, "height": SIZE} | options
    with rasterio.open(path, "w", crs=crs, transform=transform, **profile) as raster:
        raster.write((heights / unit_m / scale).astype(profile["dtype"]), 1)
        raster.scales = [scale] * profile["count"]
        if unit:
            raster.units = [unit]
        raster.update_tags(**tags or {})
    return path


@pytest.fixture
def street(tmp_path):
    (tmp_path / "street.toml").write_text(STREET)
    return str(tmp_path / "street.toml")


def run(unet, street, terrain):
    command = [unet, "run", street, "--json", "--no-report", "--set", f"network.terrain={terrain}"]
    return subprocess.run([*command, "--out", f"{street}.out"], capture_output=True, text=True)


TILES = {"tiled": True, "blockxsize": 64, "blockysize": 32}
KINDS = {
    "plain": {},
    "lzw": {"dtype": "int16", "compress": "lzw", "predictor": 2, "nodata": -32768},
    "tiled floats": {"compress": "deflate", "predictor": 3, **TILES},
    "tiled lzw": {"compress": "lzw", **TILES},
    "big": {"dtype": "float64", "bigtiff": "yes", "endianness": "big", "compress": "packbits"},
    "cog": {"driver": "COG", "blocksize": 128},
    "two bands": {"count": 2},
    "two planes": {"count": 2, "interleave": "band", **TILES},
    "points": {"tags": {"AREA_OR_POINT": "Point"}},
    "scaled": {"dtype": "uint16", "scale": 0.1},
    "nad83": {"crs": "EPSG:4269"},
    "utm": {"crs": "EPSG:32618", "pixel": 30},
    "rotated": {"crs": "EPSG:26918+5703", "pixel": 30, "turn": 25},
    "web mercator": {"crs": "EPSG:3857", "pixel": 40},
    "state plane": {"crs": "EPSG:2248", "pixel": 100, "unit": "metre"},
    "albers of its own": {"crs": ALBERS, "pixel": 30},
    "lambert in feet": {"crs": ALBERS.replace("aea", "lcc") + " +units=us-ft", "pixel": 100},
}


@pytest.mark.parametrize("kind", KINDS)
def test_unet_and_gdal_agree_on_the_ground(unet, street, tmp_path, kind):
    found = measure(unet, street, write(tmp_path / "dem.tif", **KINDS[kind]), [])
    assert found["outcomes"] == {"completed": 1}
    assert found["without_ground"] == 0
    assert found["lowest_m"] == pytest.approx(0, abs=0.2)
    assert found["highest_m"] == pytest.approx(found["max_height_m"], abs=0.2)


@pytest.mark.parametrize("feet", [{"unit": "ft"}, {"crs": "EPSG:4269+8228"}])
def test_feet_give_the_heights_that_metres_do_even_from_an_archive(unet, street, tmp_path, feet):
    with zipfile.ZipFile(tmp_path / "feet.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(write(tmp_path / "feet.tif", unit_m=0.3048, **feet), "survey/feet.tif")
    files = (write(tmp_path / "metres.tif"), tmp_path / "feet.zip")
    in_metres, in_feet = (json.loads(run(unet, street, file).stdout)["max_altitude_m"] for file in files)
    assert in_feet == pytest.approx(in_metres, abs=0.05)


@pytest.mark.parametrize(
    ("options", "doubt"),
    [
        ({"count": 2, "alpha": "yes", "dtype": "uint16"}, "alpha band is not read"),
        ({"dtype": "uint8", "unit_m": 3}, "a shaded picture"),
    ],
)
def test_pixels_that_may_not_be_heights_get_a_warning(unet, street, tmp_path, options, doubt):
    assert doubt in run(unet, street, write(tmp_path / "dem.tif", **options)).stderr


def test_a_unit_in_a_plain_tag_is_read_and_a_scale_in_a_sidecar_is_warned_of(unet, street, tmp_path):
    with rasterio.open(write(tmp_path / "feet.tif", unit_m=0.3048), "r+") as raster:
        raster.update_tags(1, units="ft")
    sidecar = '<PAMDataset><PAMRasterBand band="1"><Scale>2</Scale></PAMRasterBand></PAMDataset>'
    in_metres = write(tmp_path / "metres.tif")
    (tmp_path / "metres.tif.aux.xml").write_text(sidecar)
    runs = [run(unet, street, file) for file in (in_metres, tmp_path / "feet.tif")]
    altitudes_m = [json.loads(done.stdout)["max_altitude_m"] for done in runs]
    assert altitudes_m[1] == pytest.approx(altitudes_m[0], abs=0.05)
    assert "`Scale`" in runs[0].stderr


def test_set_takes_a_list_of_files(unet, street, tmp_path):
    files = [str(write(tmp_path / name)) for name in ("fine.tif", "coarse.tif")]
    assert run(unet, street, json.dumps(files)).returncode == 0


def test_a_void_is_filled_if_its_value_marks_it_and_warned_of_if_a_mask_does(unet, street, tmp_path):
    path = write(tmp_path / "dem.tif")
    assert run(unet, street, path).stderr == ""
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True), rasterio.open(path, "r+") as raster:
        raster.write(np.full((6, 6), -999, "float32"), 1, window=((72, 78), (72, 78)))
        raster.write_mask(True)
    done = run(unet, street, path)
    assert json.loads(done.stdout)["outcomes"] == {"completed": 1}
    assert "has voids" in done.stderr
    assert "mask or alpha band" in done.stderr


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"unit": "fathom"}, "a unit that unet does not know"),
        ({"crs": "+proj=robin +datum=WGS84", "pixel": 30}, "projection"),
        ({"compress": "zstd"}, "gdal_translate"),
        ({"photometric": "miniswhite"}, "white is zero"),
        ({"count": 3, "dtype": "uint8", "unit_m": 3}, "a picture"),
        ({"pixel": 0.00003}, "does not cover"),
    ],
)
def test_what_cannot_be_used_is_refused_with_its_cause(unet, street, tmp_path, options, cause):
    refusal = run(unet, street, write(tmp_path / "dem.tif", **options))
    assert refusal.returncode == 2
    assert cause in " ".join(refusal.stderr.replace("│", "").split())
