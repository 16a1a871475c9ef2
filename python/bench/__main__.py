"""Builds unet, runs the benchmarks side by side, and prints their table in Markdown."""

import argparse
import contextlib
import json
import os
import platform
import subprocess
import sys
from pathlib import Path

# BlueSky prints as it loads, and standard output is for the table.
with contextlib.redirect_stdout(sys.stderr):
    from bench.rows import ALL, PROJECT, Bench


def build() -> Path:
    command = ["cargo", "build", "--release", "--workspace", "--message-format", "json-render-diagnostics"]
    messages = map(json.loads, subprocess.check_output(command, cwd=PROJECT).splitlines())
    programs = [Path(message["executable"]) for message in messages if message.get("executable")]
    return next(program for program in programs if program.stem == "unet")


def hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text(encoding="utf-8").splitlines() if cpuinfo.exists() else []
    model = next(
        (line.partition(":")[2].strip() for line in lines if "model name" in line), platform.machine()
    )
    rust = subprocess.check_output(["rustc", "--version"], text=True).split()[1]
    python = platform.python_version()
    return f"{os.cpu_count()} cores of {model}, {platform.system()}, Rust {rust}, Python {python}"


def main() -> None:
    names = [rows.__name__ for rows in ALL]
    parser = argparse.ArgumentParser(prog="bench", description=__doc__)
    parser.add_argument("maps", type=Path, help="a folder with baltimore.osm.pbf and porto.osm.pbf")
    parser.add_argument("--rounds", type=int, default=3, help="how often to repeat each timing")
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    parser.add_argument("--baseline", type=Path, help="an earlier build of the command, to compare with")
    arguments = parser.parse_args()
    baltimore, porto = (arguments.maps.resolve() / f"{city}.osm.pbf" for city in ("baltimore", "porto"))
    if missing := [str(path) for path in (baltimore, porto) if not path.is_file()]:
        sys.exit(f"there is no {' and no '.join(missing)}")
    baseline = arguments.baseline.resolve() if arguments.baseline else None
    bench = Bench(build(), baltimore, porto, max(arguments.rounds, 1), baseline)
    print("| Measure | Target | Result | Measured |\n|---|---|---|---|")
    for row in (row for rows in ALL if rows.__name__ in arguments.only for row in rows(bench)):
        result = row.result if row.met else f"**{row.result}, short**"
        print(f"| {row.measure} | {row.target} | {result} | {row.detail} |", flush=True)
    print(f"\nOn {hardware()}.")


if __name__ == "__main__":
    main()
