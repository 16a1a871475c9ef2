"""Runs the command, and measures its wall time and peak memory."""

import json
import os
import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Timed:
    seconds: float
    peak_mib: float
    printed: str
    written_mib: float

    @property
    def summary(self) -> dict[str, Any]:
        return dict(json.loads(self.printed))


def timed(command: Sequence[str | Path]) -> Timed:
    """Runs in an empty folder, which is then removed. Any exit status but 0, a violation too, is an error."""
    folder = Path(tempfile.mkdtemp(prefix="unet-bench-"))
    try:
        with tempfile.TemporaryFile("w+", encoding="utf-8") as printed:
            start = time.perf_counter()
            child = subprocess.Popen(command, cwd=folder, stdout=printed)
            _, status, usage = os.wait4(child.pid, 0)
            seconds = time.perf_counter() - start
            child.returncode = os.waitstatus_to_exitcode(status)
            if child.returncode != 0:
                raise subprocess.CalledProcessError(child.returncode, command)
            printed.seek(0)
            written = sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
            return Timed(seconds, usage.ru_maxrss / 1024, printed.read(), written / 2**20)
    finally:
        shutil.rmtree(folder)


def in_turn(measures: Sequence[Callable[[], float]], rounds: int) -> list[float]:
    """Each measure's median. They take turns, so that a slow spell of the machine falls on all alike."""
    taken = [[measure() for measure in measures] for _ in range(rounds)]
    return [statistics.median(values) for values in zip(*taken, strict=True)]
