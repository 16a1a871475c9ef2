"""BlueSky inside this process: no sockets, no plugins, and its files in a temporary folder."""

import atexit
import contextlib
import functools
import shutil
import sys
import tempfile
from pathlib import Path

import bluesky


@functools.cache
def _start() -> None:
    """BlueSky is a set of singletons, so a process can start it only once."""
    folder = Path(tempfile.mkdtemp(prefix="unet-bluesky-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    defaults = Path(bluesky.__file__).parent / "resources" / "default.cfg"
    settings = folder / "settings.cfg"
    settings.write_text(defaults.read_text(encoding="utf-8") + "\nenabled_plugins = []\n", encoding="utf-8")
    bluesky.init(mode="sim", detached=True, configfile=str(settings), workdir=folder)


def reset() -> None:
    """Leaves `bluesky.sim` and `bluesky.traf` empty and at time zero."""
    with contextlib.redirect_stdout(sys.stderr):
        _start()
        bluesky.sim.reset()
