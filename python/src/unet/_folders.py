"""Where a command's files are kept."""

import os
import shutil
import tempfile
import weakref
from pathlib import Path
from typing import Any

from unet._errors import Error


def _remove(path: Path, owner: int) -> None:
    # A forked process has a copy of the object, and no right to the folder.
    if os.getpid() == owner:
        shutil.rmtree(path, ignore_errors=True)


class Scratch:
    """A temporary folder, which goes with this object. A pickled one carries its files."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="unet-"))
        weakref.finalize(self, _remove, self.path, os.getpid())

    def __getstate__(self) -> dict[str, Any]:
        files = (file for file in self.path.rglob("*") if file.is_file())
        return {"files": {file.relative_to(self.path): file.read_bytes() for file in files}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Scratch.__init__(self)
        for name, content in state["files"].items():
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            (self.path / name).write_bytes(content)


def _identity(file: Path) -> tuple[int, int, int] | None:
    try:
        status = file.stat()
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns


class Folder:
    """The results of one command: in the user's folder, or else in a temporary one."""

    def __init__(self, out: Path | None) -> None:
        self.scratch = Scratch()
        # The working folder may change before a table is read.
        self.out = out and out.absolute()
        self.written: dict[str, tuple[int, int, int] | None] = {}

    @property
    def path(self) -> Path:
        return self.out or self.scratch.path / "out"

    def note_files(self) -> None:
        """For when the command has ended."""
        self.written = {file.name: _identity(file) for file in self.path.glob("*")}

    def file(self, name: str) -> Path:
        """Tables are read when they are first wanted. By then, the folder may hold another command's."""
        path = self.path / name
        if name not in self.written:
            raise Error(f"{path} was not written")
        if self.out and _identity(path) != self.written[name]:
            hint = "give each call an `out` of its own, or none"
            raise Error(f"{path} has been replaced or removed since these results were made", hint)
        return path
