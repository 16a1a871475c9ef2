"""BlueSky inside this process: no sockets, no plugins, and its files in a temporary folder."""

import atexit
import contextlib
import functools
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

import bluesky

_refusals: list[str] = []


@functools.cache
def start() -> None:
    """BlueSky is a set of singletons, so only the first call does anything."""
    folder = Path(tempfile.mkdtemp(prefix="unet-bluesky-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    defaults = Path(bluesky.__file__).parent / "resources" / "default.cfg"
    settings = folder / "settings.cfg"
    settings.write_text(defaults.read_text(encoding="utf-8") + "\nenabled_plugins = []\n", encoding="utf-8")
    with contextlib.redirect_stdout(sys.stderr):
        bluesky.init(mode="sim", detached=True, configfile=str(settings), workdir=folder)
    bluesky.net.send = _listen


def _listen(topic: str | bytes, data: Any = "", *_: object, **__: object) -> None:
    """BlueSky tells only its console of a command that failed, and detached it has none."""
    if topic == "ECHO" and data["flags"] != bluesky.BS_OK:
        _refusals.append(data["text"])


def check_commands() -> None:
    """Fails if BlueSky has refused a command since the last call."""
    refusals, _refusals[:] = list(_refusals), []
    if refusals:
        raise RuntimeError(f"BlueSky refused {len(refusals)} commands, starting with: {refusals[0]}")


def reset() -> None:
    """Leaves `bluesky.sim` and `bluesky.traf` empty and at time zero."""
    start()
    with contextlib.redirect_stdout(sys.stderr):
        bluesky.sim.reset()
