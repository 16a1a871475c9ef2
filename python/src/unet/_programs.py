"""Protocols that are not built in."""

import json
import os
import shlex
import sys
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path

from unet._errors import Error
from unet._installation import module_command
from unet.protocol import Policy, Router, Snet


@dataclass(frozen=True)
class Program:
    """A protocol that a command plays, in any language, as with `--program NAME=COMMAND`."""

    name: str
    command: str | Sequence[str | os.PathLike[str]]
    _: KW_ONLY
    timeout_s: float | None = None
    """The wall time that it has for one event, 10 s by default."""

    def _definition(self) -> str:
        if isinstance(self.command, str):
            return f"{self.name}={self.command}"
        return f"{self.name}={shlex.join(os.fspath(word) for word in self.command)}"


@dataclass(frozen=True)
class Protocol:
    """A protocol of two classes. One side may be the name of a built-in protocol, or with a policy both."""

    name: str
    router: type[Router] | str = "hold-commit"
    snet: type[Snet] | str = "hold-commit"
    _: KW_ONLY
    policy: type[Policy] | None = None
    """Makes the routers' choices."""
    in_process: bool | None = None
    """By default one run is played in this process, and many runs in child processes."""
    sealed: bool = True
    """As for `serve`."""
    timeout_s: float | None = None
    """The wall time that a child process has for one event, 10 s by default."""

    def __post_init__(self) -> None:
        for side, base in [(self.router, Router), (self.snet, Snet)]:
            if not isinstance(side, str):
                self._require_subclass(side, base)
        if self.policy is not None:
            self._require_subclass(self.policy, Policy)
        if isinstance(self.router, str) and isinstance(self.snet, str):
            if self.policy is None:
                raise Error(f"protocol `{self.name}`: one side at least must be a class")
            if self.router != self.snet:
                raise Error(f"protocol `{self.name}`: `router` and `snet` must name the same protocol")

    def _require_subclass(self, given: object, base: type) -> None:
        if not (isinstance(given, type) and issubclass(given, base)):
            hint = f"import {base.__name__} from unet, not from a copy of unet_lines.py"
            raise Error(f"protocol `{self.name}`: {given!r} is no subclass of unet.{base.__name__}", hint)

    def _program(self, file: Path) -> Program:
        """The child process that plays what `_save` has written to this file."""
        return Program(self.name, [*module_command("unet._child"), file], timeout_s=self.timeout_s)

    def _save(self, file: Path) -> list[str]:
        """Gives the files that change when the protocol is edited."""
        import cloudpickle

        try:
            file.write_bytes(cloudpickle.dumps((self.router, self.snet, self.policy, self.sealed)))
        except Exception as error:
            hint = "its classes must not refer to a lock, an open file or the like; a module may hold those"
            raise Error(f"protocol `{self.name}` cannot be sent to a child process: {error}", hint) from error
        file.with_suffix(".path").write_text(json.dumps(list(map(str, sys.path))), encoding="utf-8")
        # A class of a notebook or a script is pickled whole, and one of a module only by its name.
        parts = (self.router, self.snet, self.policy)
        classes = [base for part in parts if isinstance(part, type) for base in part.mro()]
        modules = [sys.modules.get(base.__module__) for base in classes if base.__module__ != "__main__"]
        sources = {getattr(module, "__file__", None) for module in modules}
        return [str(file), *sorted(filter(None, sources))]
