"""From Python's arguments to the command's, and their execution."""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from unet import _native, _values
from unet._errors import Error
from unet._execution import Outcome, watch
from unet._folders import Folder
from unet._installation import installation
from unet._players import Player, Players
from unet._programs import Program, Protocol

if TYPE_CHECKING:
    import pandas as pd

    from unet._requests import RequestsFile

AnyPath: TypeAlias = str | os.PathLike[str]
Scenario: TypeAlias = AnyPath | Mapping[str, Any]
Requests: TypeAlias = "pd.DataFrame | list[dict[str, Any]] | AnyPath"
AnyProtocol: TypeAlias = str | Protocol | Program

# What reports and errors call a scenario that is a dict.
DICT_NAME = "scenario"


def _is_table(value: object) -> bool:
    return hasattr(value, "columns") and hasattr(value, "to_csv")


class Invocation:
    """One command, with the temporary files that it needs."""

    def __init__(self, command: str, out: AnyPath | None = None) -> None:
        self.command = command
        self.flags: list[str] = []
        self.operands: list[str] = []
        self.folder = Folder(None if out is None else Path(_values.path(out)))
        self.players = Players()
        self.in_process: list[tuple[str, Callable[[], Player]]] = []
        self.protocol_files: list[str] = []
        self.timeouts_s: list[float] = []
        self.requests: RequestsFile | None = None
        self.is_of_a_dict = False

    def flag(self, name: str, value: object) -> None:
        """True gives a switch. None and False give nothing."""
        if value is True:
            self.flags.append(f"--{name}")
        elif value is not None and value is not False:
            self.flags.append(f"--{name}={value}")

    def add_path(self, given: AnyPath) -> None:
        """As an operand, which must not be taken for a flag."""
        path = _values.path(given)
        self.operands.append(os.curdir + os.sep + path if path.startswith("-") else path)

    def scenario(
        self,
        scenario: Scenario,
        changes: Mapping[str, Any] | None,
        requests: "Requests | None",
        protocol: AnyProtocol | None = None,
    ) -> None:
        if not isinstance(changes, Mapping | None):
            raise Error(f"set: give a dict, not {changes!r}", 'write set={"links.loss": 0.2}')
        changes = dict(changes or {})
        name_column = changes.get("demand.columns.flight")
        if isinstance(scenario, Mapping):
            self.is_of_a_dict = True
            self.operands.append(DICT_NAME)
            demand = scenario.get("demand")
            if isinstance(demand, Mapping):
                name_column = name_column or dict(demand.get("columns") or {}).get("flight")
                # It is given with `--set`, ahead of the caller's own changes.
                tables = {key: value for key, value in demand.items() if _is_table(value)}
                changes = {f"demand.{key}": table for key, table in tables.items()} | changes
                scenario = {**scenario, "demand": {key: demand[key] for key in demand if key not in tables}}
            self.flag("scenario-text", _values.document(scenario))
        elif isinstance(scenario, str | os.PathLike):
            self.add_path(scenario)
        else:
            raise Error(f"a scenario is a path, a bundled name or a dict, not a {type(scenario).__name__}")
        assignments = list(changes.items())
        if isinstance(requests, list):
            assignments.append(("demand.requests", requests))
        elif requests is not None:
            assignments.append(("demand.file", requests))
        if protocol is not None:
            assignments.append(("router.protocol", protocol))
        # Requests would remove this key, and `capacity` reads it as how many to make of them.
        assignments.sort(key=lambda assignment: requests is not None and assignment[0] == "demand.flights")
        for key, value in assignments:
            if key in ("demand.file", "demand.requests") and _is_table(value):
                key, value = "demand.file", self._write_requests(value, name_column)
            self.flag("set", f"{key}={_values.for_set(self._named(value), key)}")

    def vary(self, key: str, values: Iterable[Any]) -> None:
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
            raise Error(f"vary: {key} needs a list of values, not {values!r}")
        named = [self._named(value) for value in values]
        if not named or any(value is None for value in named):
            raise Error(f"vary: {key} needs at least one value, and None is not one")
        self.flag("vary", f"{key}={_values.for_vary(named, key)}")

    def _named(self, value: Any) -> Any:
        return self.protocol(value) if isinstance(value, Protocol | Program) else value

    def _write_requests(self, table: "pd.DataFrame", name_column: str | None) -> Path:
        from unet._requests import RequestsFile

        self.requests = RequestsFile(table, self.folder.scratch.path / "requests.csv", name_column)
        return self.requests.path

    def protocol(self, protocol: AnyProtocol) -> str:
        """Makes it available, and gives its name."""
        if isinstance(protocol, str):
            return protocol
        if isinstance(protocol, Protocol):
            protocol = self._program_of(protocol)
        if not isinstance(protocol, Program):
            raise Error(f"a protocol is a name, a unet.Protocol or a unet.Program, not {protocol!r}")
        self.flag("program", protocol._definition())
        if protocol.timeout_s is not None:
            self.timeouts_s.append(protocol.timeout_s)
        return protocol.name

    def _program_of(self, protocol: Protocol) -> Program:
        # Runs in this process would take turns with the GIL, and see what earlier ones left in its globals.
        is_one_run = self.command in ("run", "replay")
        in_process = is_one_run if protocol.in_process is None else protocol.in_process
        file = self.folder.scratch.path / f"protocol-{len(self.flags)}.pickle"
        if in_process:
            self.in_process.append((protocol.name, partial(Player, protocol, self.players)))
        if not (in_process and is_one_run):
            self.protocol_files += protocol._save(file)
        return protocol._program(file)

    def arguments(self) -> list[str]:
        """All but `--out`."""
        timeout = [f"--program-timeout={max(self.timeouts_s)}"] if self.timeouts_s else []
        return [self.command, *self.operands, *self.flags, *timeout]

    def execute_into_folder(self) -> Outcome:
        outcome = self.execute([*self.arguments(), f"--out={self.folder.path}"])
        self.folder.note_files()
        return outcome

    def execute(self, arguments: list[str]) -> Outcome:
        job = _native.Job()

        def work() -> Outcome:
            return Outcome(*job.execute(arguments, installation(self.protocol_files), self.in_process))

        try:
            return watch(job, work, self.players, self.reworded)
        except Error as error:
            raise Error(self.reworded(error.message), error.hint) from self.players.raised

    def reworded(self, message: str) -> str:
        """Without places in files that the user never saw."""
        if self.is_of_a_dict:
            message = re.sub(rf"\b{DICT_NAME}:\d+(:\d+)?:", f"{DICT_NAME}:", message)
        return self.requests.reworded(message) if self.requests else message
