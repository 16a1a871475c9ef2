"""Installs the package as a user would, in a fresh virtual environment outside the checkout, and checks that
the manual's first example gives the digest of the command.

    python python/bench/install.py target/release/unet

By default it tries both ways: a wheel that pip builds from the checkout, and the checkout's git URL, which
installs the last commit. Each is a release build of some minutes. Set CARGO_TARGET_DIR to share the
dependencies between them.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[2]
EXAMPLE = """
import unet

run = unet.run("paper-flown", set={"links.loss": 0.2}, seed=3)
print(run.summary["digest"], type(run.flights).__name__, len(run.flights), unet.__file__)
"""
ARGUMENTS = ["run", "paper-flown", "--set", "links.loss=0.2", "--seed", "3", "--json", "--no-report"]
PIP = ["-m", "pip", "--quiet", "--disable-pip-version-check"]


def output(folder: Path, *command: str | Path) -> str:
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    return subprocess.check_output(command, cwd=folder, env=environment, text=True)


def check(requirement: str, digest: str) -> bool:
    with tempfile.TemporaryDirectory(prefix="unet-install-") as name:
        folder = Path(name).resolve()
        venv.create(folder / "venv", with_pip=True)
        scripts = folder / "venv" / ("Scripts" if os.name == "nt" else "bin")
        output(folder, scripts / "python", *PIP, "install", "--no-compile", requirement)
        of_package, table, rows, place = output(folder, scripts / "python", "-c", EXAMPLE).split(maxsplit=3)
        of_command = json.loads(output(folder, scripts / "unet", *ARGUMENTS))["digest"]
    is_right = (of_package, of_command, table, rows) == (digest, digest, "DataFrame", "1000")
    is_right = is_right and Path(place.strip()).is_relative_to(folder)
    print(f"{'ok' if is_right else 'WRONG'}: {requirement}: package {of_package}, its command {of_command}")
    return is_right


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("unet", type=Path, help="the command that cargo built")
    parser.add_argument("--wheel", type=Path, help="try only this wheel")
    parser.add_argument("--git", action="store_true", help="try only the git URL")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="unet-install-") as name:
        folder = Path(name)
        digest = json.loads(output(folder, options.unet.resolve(), *ARGUMENTS))["digest"]
        print(f"cargo's command: {digest}")
        requirements = [str(options.wheel.resolve())] if options.wheel else []
        if not options.wheel and not options.git:
            output(folder, sys.executable, *PIP, "wheel", "--no-deps", PROJECT)
            requirements = [str(wheel) for wheel in folder.glob("*-abi3-*.whl")]
            assert len(requirements) == 1, "pip has built one abi3 wheel"
        if options.git or not options.wheel:
            requirements.append(f"git+{PROJECT.as_uri()}")
        results = [check(requirement, digest) for requirement in requirements]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
