"""What the commands give. Tables are read when they are first wanted, and pandas is imported then."""

import html
import json
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from unet import _native
from unet._errors import Error
from unet._execution import Outcome, warn
from unet._folders import Folder
from unet._invocation import Invocation

if TYPE_CHECKING:
    import pandas as pd

# With one of these, a risk figure that is read alone misleads.
OMISSIONS_THAT_WARN = ("no-gps-error", "disagreement")
# A notebook is saved with its outputs, and a server drops one of many megabytes.
LARGEST_PAGE_BYTES = 8 << 20
FRAME = (
    '<iframe title="The report of unet" sandbox="allow-scripts allow-downloads" allow="fullscreen" '
    'style="width: 100%; height: 1000px; border: 0; resize: vertical" srcdoc="{}"></iframe>'
)
# In a frame with no address of its own, a link to `#place` would load the notebook's page.
KEEP_LINKS_INSIDE = """<script>addEventListener("click", (event) => {
  const link = event.target.closest("a[href^='#']");
  if (link) { event.preventDefault(); location.hash = link.getAttribute("href"); }
});</script>"""


class Result:
    """Prints as the command does, and shows its report in a notebook."""

    def __init__(self, folder: Folder, outcome: Outcome) -> None:
        self._folder = folder
        self._text = outcome.output.decode().rstrip()
        self._held = outcome.verdict == "held"

    @property
    def folder(self) -> Path:
        """Holds the command's files. Unless `out` was given, it is removed with this object."""
        return self._folder.path

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str | None:
        if "report.html" not in self._folder.written:
            return None
        report = self._folder.file("report.html")
        if report.stat().st_size > LARGEST_PAGE_BYTES:
            remark = f"The report is too large for a notebook. Open {report}"
            return f"<pre>{html.escape(self._text)}</pre><p>{html.escape(remark)}</p>"
        page = report.read_text(encoding="utf-8").replace("<meta ", f"{KEEP_LINKS_INSIDE}<meta ", 1)
        return FRAME.format(page.replace("&", "&amp;").replace('"', "&quot;"))

    def _json(self, name: str) -> dict[str, Any]:
        return dict(json.loads(self._folder.file(name).read_bytes()))

    def _table(self, name: str, numbered: Collection[str] = ()) -> "pd.DataFrame":
        from unet import _tables

        return _tables.read(self._folder.file(name), numbered)


class Judged(Result):
    @property
    def held(self) -> bool:
        """Whether every checked property held, as when the command exits with 0."""
        return self._held


class Run(Judged):
    """One run."""

    summary: dict[str, Any]
    """`summary.json`."""

    def __init__(self, folder: Folder, outcome: Outcome) -> None:
        super().__init__(folder, outcome)
        self.summary = self._json("summary.json")

    @cached_property
    def _numbered(self) -> list[str]:
        from unet import _tables

        return _tables.numbered_columns(self._table("flights.csv"))

    @cached_property
    def flights(self) -> "pd.DataFrame":
        """`flights.csv`: one row for each request."""
        return self._table("flights.csv", self._numbered)

    @cached_property
    def details(self) -> "pd.DataFrame":
        """`details.csv`: the same rows, with each flight's delay, and why it ended as it did."""
        return self._table("details.csv", self._numbered)

    @cached_property
    def delays(self) -> "pd.DataFrame":
        """`delays.csv`: each part of each flight's delay, with its cause."""
        return self._table("delays.csv", self._numbered)

    @cached_property
    def bottlenecks(self) -> "pd.DataFrame":
        """`bottlenecks.csv`: places by the delay that they cause, worst first."""
        return self._table("bottlenecks.csv")

    @cached_property
    def edges(self) -> "pd.DataFrame":
        """`edges.csv`: each edge's load, and the delay that it causes."""
        return self._table("edges.csv")

    @cached_property
    def tracks(self) -> "pd.DataFrame":
        """`tracks.csv`: every true position."""
        from unet import _tables

        path = self._folder.scratch.path / "tracks.csv"
        _native.write_tracks(self._folder.file("run.trace"), path)
        try:
            return _tables.read(path, self._numbered)
        finally:
            path.unlink()

    @cached_property
    def messages(self) -> "pd.DataFrame":
        """Every message that was handled or lost. Most are position reports: `events` can leave those out."""
        return self.events()

    def events(
        self,
        *,
        flight: str | int | Iterable[str | int] = (),
        actor: str | Iterable[str] = (),
        kind: str | Iterable[str] = (),
        skip: str | Iterable[str] = (),
        from_s: float | None = None,
        until_s: float | None = None,
        notes: bool = False,
    ) -> "pd.DataFrame":
        """The messages that pass these filters of `unet trace`. `notes` adds what actors and faults did."""
        from unet import _tables

        trace = Invocation("trace")
        trace.add_path(self._folder.file("run.trace"))
        for name, given in {"flight": flight, "actor": actor, "kind": kind, "skip": skip}.items():
            for value in given if isinstance(given, Iterable) and not isinstance(given, str) else [given]:
                trace.flag(name, value)
        for name, setting in {"from": from_s, "until": until_s, "notes": notes, "json": True}.items():
            trace.flag(name, setting)
        return _tables.events(trace.execute(trace.arguments()).output, self._numbered)


@dataclass(frozen=True)
class Replay:
    """A trace, run again."""

    identical: bool
    held: bool
    """Whether the runs were identical and every checked property held."""
    divergence: str | None
    """The first event that differs, in words."""
    summary: dict[str, Any] | None = field(repr=False)
    """Of the new run. None if that did not reach its end."""

    @staticmethod
    def _of(outcome: Outcome) -> "Replay":
        identical = outcome.verdict != "diverged"
        return Replay(
            identical=identical,
            held=outcome.verdict == "held",
            divergence=None if identical else "\n".join(outcome.notes),
            summary=json.loads(outcome.output or b"null"),
        )


class Sweep(Judged):
    """Every combination of some keys' values, with several seeds."""

    @cached_property
    def runs(self) -> "pd.DataFrame":
        """`runs.csv`: one row for each run."""
        return self._table("runs.csv")

    @cached_property
    def means(self) -> "pd.DataFrame":
        """`means.csv`: one row for each combination, with 95% intervals."""
        return self._table("means.csv")


class Comparison(Sweep):
    """A sweep over protocols."""

    @cached_property
    def differences(self) -> "pd.DataFrame":
        """`differences.csv`: each protocol's figures less those of the first, paired seed by seed."""
        return self._table("differences.csv")


class Exploration(Judged):
    """A search for a protocol's bugs."""

    summary: dict[str, Any]
    """`explore.json`."""
    story: str | None
    """The messages that led to the failure, if there was one."""

    def __init__(self, folder: Folder, outcome: Outcome) -> None:
        super().__init__(folder, outcome)
        self.summary = self._json("explore.json")
        self.story = None if self.held else folder.file("story.txt").read_text(encoding="utf-8")

    @cached_property
    def minimal(self) -> dict[str, Any] | None:
        """The smallest scenario that was found to fail, for `unet.run`."""
        import tomllib

        return None if self.held else tomllib.loads(self._folder.file("minimal.toml").read_text("utf-8"))


class Capacity(Judged):
    """The highest rate of requests that a scenario sustains."""

    summary: dict[str, Any]
    """`capacity.json`."""

    def __init__(self, folder: Folder, outcome: Outcome) -> None:
        super().__init__(folder, outcome)
        self.summary = self._json("capacity.json")
        if not self.summary["settled"]:
            warn("the runs were too short to settle, so the rate is too high to last: raise demand.flights")

    @property
    def rate_per_s(self) -> float:
        """`summary` has its 95% interval, and `remarks` on what it rests on."""
        return float(self.summary["rate_per_s"])

    @cached_property
    def runs(self) -> "pd.DataFrame":
        """`capacity-runs.csv`: throughput and delay at each rate and seed that was tried."""
        return self._table("capacity-runs.csv")

    @cached_property
    def bottlenecks(self) -> "pd.DataFrame":
        """`capacity-bottlenecks.csv`: places by the delay that they cause, worst first."""
        return self._table("capacity-bottlenecks.csv")


class Risk(Result):
    """Losses of separation and collisions under GPS error."""

    summary: dict[str, Any]
    """`risk.json`. Its `left_out` says what the estimate does not cover."""

    def __init__(self, folder: Folder, outcome: Outcome) -> None:
        super().__init__(folder, outcome)
        self.summary = self._json("risk.json")
        for omission in self.summary["left_out"]:
            if omission["kind"] in OMISSIONS_THAT_WARN:
                warn(omission["text"])

    @property
    def margin_m(self) -> float | None:
        """The least margin that meets the target. None if none does, or there was no target."""
        margin_m = (self.summary["target"] or {}).get("margin_m")
        return None if margin_m is None else float(margin_m)

    @cached_property
    def places(self) -> "pd.DataFrame":
        """`risk-places.csv`: where the risk lies, worst first."""
        return self._table("risk-places.csv")

    @cached_property
    def margins(self) -> "pd.DataFrame":
        """`risk-margins.csv`: the margins that were tried for a target."""
        if self.summary["target"] is None:
            raise Error("no margins were tried", "give target_losses or target_collisions")
        return self._table("risk-margins.csv")
