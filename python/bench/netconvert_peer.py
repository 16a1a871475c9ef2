"""How long SUMO's netconvert takes over the streets that unet imports. Needs Debian's sumo and osmium-tool.

netconvert also works out road lanes, junction shapes, turning connections, right of way and traffic lights,
and writes them all to a file. It cuts no sectors and finds no conflict windows.
"""

import json
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path


def default_roads(unet: str | Path) -> list[str]:
    """The road classes that the command imports unless told otherwise."""
    schema = json.loads(_run(unet, "schema"))
    return list(schema["properties"]["network"]["properties"]["roads"]["default"])


def streets_as_xml(extract: Path, roads: Sequence[str], folder: Path) -> Path:
    """Writes the ways of these classes and their links, less tunnels, into the folder."""
    classes = ",".join(road + link for road in roads for link in ("", "_link"))
    above_ground, streets = folder / "above-ground.osm.pbf", folder / "streets.osm"
    select = ("osmium", "tags-filter", "--overwrite", "--output")
    _run(*select, above_ground, "--invert-match", extract, "w/tunnel!=no")
    _run(*select, streets, above_ground, f"w/highway={classes}")
    return streets


def seconds(extract: Path, roads: Sequence[str]) -> float:
    """netconvert's wall time from XML to its network file. Making the XML is not timed."""
    with tempfile.TemporaryDirectory() as folder:
        streets, network = streets_as_xml(extract.resolve(), roads, Path(folder)), Path(folder, "out.net.xml")
        # These two are its counterparts of simplifying streets and merging junction clusters.
        shaping = ("--geometry.remove", "--junctions.join")
        # Validation would fetch schemas from the web.
        quietly = ("--no-warnings", "--xml-validation", "never")
        start = time.perf_counter()
        _run("netconvert", "--osm-files", streets, "--output-file", network, *shaping, *quietly)
        elapsed_s = time.perf_counter() - start
        with network.open(encoding="utf-8") as lines:
            if not any("<edge " in line for line in lines):
                raise RuntimeError(f"netconvert made no edge from {extract}")
    return elapsed_s


def _run(program: str | Path, *arguments: str | Path) -> str:
    if shutil.which(program) is None:
        raise RuntimeError(f"there is no {program}; Debian has the peer's programs in sumo and osmium-tool")
    done = subprocess.run([program, *arguments], capture_output=True, text=True, check=False)
    if done.returncode != 0:
        raise RuntimeError(f"{program} failed: {done.stderr.strip()}")
    return done.stdout


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit("usage: python -m bench.netconvert_peer UNET EXTRACT")
    print(f"{seconds(Path(sys.argv[2]), default_roads(sys.argv[1])):.2f} s")
