"""Executing a command on a thread of its own, while the caller's shows its progress and takes Ctrl-C."""

import atexit
import contextlib
import inspect
import sys
import threading
import time
import warnings
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import NamedTuple

from unet import _native
from unet._errors import UnetWarning
from unet._players import Players

LOOK_EVERY_S = 0.1
# Shorter work shows no progress.
QUIET_S = 1.0
# Importing a map cannot be cancelled. After this long it is left to end by itself, and writes nothing.
PATIENCE_S = 2.0


class Outcome(NamedTuple):
    verdict: str
    output: bytes
    notes: list[str]


def watch(
    job: _native.Job, work: Callable[[], Outcome], players: Players, reworded: Callable[[str], str]
) -> Outcome:
    """Python handles signals only on its main thread, between bytecodes. So another thread does the work."""
    future: Future[Outcome] = Future()

    def work_and_tell() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    line = _StatusLine()
    try:
        threading.Thread(target=work_and_tell, name="unet", daemon=True).start()
        is_done = False
        while not is_done:
            is_done = bool(wait([future], LOOK_EVERY_S).done)
            for note in job.take_notes():
                line.clear()
                tell(reworded(note))
            line.show(job.status())
    except BaseException:
        _stop(job, future, players)
        raise
    finally:
        line.clear()
    return future.result()


def _stop(job: _native.Job, future: Future[Outcome], players: Players) -> None:
    job.cancel()
    deadline = time.monotonic() + PATIENCE_S
    with contextlib.suppress(KeyboardInterrupt):
        while not wait([future], LOOK_EVERY_S).done and time.monotonic() < deadline:
            players.interrupt()
    if not future.done():
        # A child that hangs is killed at its time-out, unless the interpreter has gone by then.
        atexit.register(_native.stop_programs)


def tell(note: str) -> None:
    """What the command would print on standard error."""
    note = "".join(
        letter if letter.isprintable() or letter == "\n" else ascii(letter)[1:-1] for letter in note
    )
    if note.startswith("warning: "):
        warn(note.removeprefix("warning: "))
    else:
        print(note, file=sys.stderr)


def warn(text: str) -> None:
    warnings.warn(text, UnetWarning, stacklevel=_levels_to_the_user())


def _levels_to_the_user() -> int:
    levels = 0
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__package__") == "unet":
        frame = frame.f_back
        levels += 1
    return levels


class _StatusLine:
    """One line on standard error that is written over, in a terminal or a notebook."""

    def __init__(self) -> None:
        is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        # The lines of several threads would be written over each other.
        self.is_wanted = is_watched and threading.current_thread() is threading.main_thread()
        self.began = time.monotonic()
        self.shown = ""

    def show(self, status: str) -> None:
        elapsed_s = time.monotonic() - self.began
        text = f"{status}, {elapsed_s:.0f} s"
        if self.is_wanted and status and elapsed_s > QUIET_S and text != self.shown:
            self._write(text)

    def clear(self) -> None:
        if self.shown:
            self._write("")

    def _write(self, text: str) -> None:
        print(f"\r{text:{len(self.shown)}}", end="" if text else "\r", file=sys.stderr, flush=True)
        self.shown = text
