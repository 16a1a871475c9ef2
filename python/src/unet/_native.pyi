"""The compiled part, from `python/native`. Whatever takes long releases the GIL."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Literal, TypeAlias, final

__all__ = ["VERSION", "Job", "ask", "main", "stop_programs", "write_tracks"]

_Installation: TypeAlias = tuple[str, list[str], list[str]]
_Player: TypeAlias = Callable[[bytes], tuple[bytes, str | None]]

VERSION: str

@final
class Job:
    def execute(
        self,
        arguments: list[str],
        installation: _Installation,
        players: Sequence[tuple[str, Callable[[], _Player]]],
    ) -> tuple[Literal["held", "violated", "diverged"], bytes, list[str]]: ...
    def cancel(self) -> None: ...
    def take_notes(self) -> list[str]: ...
    def status(self) -> str: ...

def main(arguments: list[str], installation: _Installation) -> int: ...
def write_tracks(trace: Path, path: Path) -> None: ...
def stop_programs() -> None: ...
def ask(lines: bytes) -> bytes: ...
