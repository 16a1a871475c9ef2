"""The benchmarks. Each compares two measurements made side by side, so that it holds on any machine."""

import json
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from bench import bluesky_peer, netconvert_peer
from bench.timing import Timed, in_turn, timed

PROJECT = Path(__file__).resolve().parents[2]
# Every run has reports each second, GPS noise and every checker.
FLOWN = (
    "fleet.speed_mps=10",
    "gps.sigma_m=0.2",
    "airspace.margin_m=1",
)
BALTIMORE = ("network.sectors=9", "router.count=3")
PORTO = ("network.sectors=64", "router.count=16", "demand.max_trip_m=6000")
# The busy city has real GPS noise, the margin that it needs, and enough demand for queues.
BUSY_CITY = ("gps.sigma_m=1", "airspace.margin_m=5")
BUSY_CITY_RATE = 2.5
# The arrivals a second that keep about this many UAVs in the air.
BALTIMORE_1000 = 2.2
PORTO_1000 = 1.6
PORTO_10000 = 16.0
BARE = ("--no-trace", "--no-report")


@dataclass(frozen=True)
class Row:
    measure: str
    target: str
    result: str
    met: bool
    detail: str


@dataclass(frozen=True)
class Bench:
    unet: Path
    baltimore: Path
    porto: Path
    rounds: int
    baseline: Path | None = None
    """An earlier build of the command."""

    def _run(self, keys: tuple[str, ...], rate: float, flights: int, flags: tuple[str, ...]) -> Timed:
        keys = (*FLOWN, *keys, f"demand.rate_per_s={rate}", f"demand.flights={flights}")
        sets = [word for key in keys for word in ("--set", key)]
        return timed([self.unet, "run", "paper-flown", "--json", *sets, *flags])

    def on_baltimore(self, flights: int, *flags: str) -> Timed:
        return self._run((f"network.map={self.baltimore}", *BALTIMORE), BALTIMORE_1000, flights, flags)

    def on_busy_city(self) -> Timed:
        return self._run(
            (f"network.map={self.baltimore}", *BALTIMORE, *BUSY_CITY), BUSY_CITY_RATE, 10_000, BARE
        )

    def on_porto(self, rate: float, flights: int, *flags: str) -> Timed:
        return self._run((f"network.map={self.porto}", *PORTO), rate, flights, flags)


def against_bluesky(bench: Bench) -> Iterator[Row]:
    settings: dict[str, Callable[[], Timed]] = {
        "the busy city": bench.on_busy_city,
        "Baltimore": lambda: bench.on_baltimore(20_000, *BARE),
    }
    airborne: dict[str, float] = {}

    def speed(name: str) -> Callable[[], float]:
        def measure() -> float:
            run = settings[name]()
            flown_s = float(run.summary["flight_seconds"])
            airborne[name] = flown_s / run.summary["duration_s"]
            return flown_s / run.seconds

        return measure

    *speeds, bluesky = in_turn([*map(speed, settings), bluesky_peer.flight_seconds_per_second], bench.rounds)
    for name, unet in zip(settings, speeds, strict=True):
        detail = f"{unet:,.0f} with {airborne[name]:,.0f} airborne on average, against {bluesky:,.0f}"
        ratio = unet / bluesky
        measure = f"Flight-seconds a second on {name}, against BlueSky"
        yield Row(measure, "≥ 100×", f"{ratio:.0f}×", ratio >= 100, detail)


def against_baseline(bench: Bench) -> Iterator[Row]:
    if bench.baseline is None:
        return
    earlier = replace(bench, unet=bench.baseline)
    runs = [lambda: bench.on_busy_city().seconds, lambda: earlier.on_busy_city().seconds]
    ours, theirs = in_turn(runs, bench.rounds)
    detail = f"{ours:.1f} s against {theirs:.1f} s"
    measure = "Speed on the busy city, against the baseline"
    yield Row(measure, "≥ 2.5×", f"{theirs / ours:.2f}×", theirs / ours >= 2.5, detail)


def kernel(bench: Bench) -> Iterator[Row]:
    printed = (subprocess.check_output([bench.unet.with_name("kernel-bench")]) for _ in range(bench.rounds))
    rates = sorted((json.loads(text) for text in printed), key=lambda rate: rate["kernel"] / rate["heap"])
    ours, heap = (rates[len(rates) // 2][name] for name in ("kernel", "heap"))
    detail = f"{ours / 1e6:.1f} million against {heap / 1e6:.1f} million"
    measure = "Kernel events a second, 20,000 actors, against a bare heap"
    yield Row(measure, "≥ 0.5×", f"{ours / heap:.2f}×", ours / heap >= 0.5, detail)


def scaling(bench: Bench) -> Iterator[Row]:
    """Both runs have 40 minutes of arrivals. The time to import and lay out the map is taken off each."""
    peaks: dict[float, int] = {}
    ready_s = bench.on_porto(PORTO_1000, 1, *BARE).seconds

    def cost(rate: float) -> Callable[[], float]:
        def measure() -> float:
            run = bench.on_porto(rate, round(2400 * rate), *BARE)
            peaks[rate] = run.summary["peak_airborne"]
            return (run.seconds - ready_s) / float(run.summary["flight_seconds"]) * 1e9

        return measure

    few, many = in_turn([cost(PORTO_1000), cost(PORTO_10000)], bench.rounds)
    detail = f"{many:.0f} ns at a peak of {peaks[PORTO_10000]:,}, {few:.0f} ns at {peaks[PORTO_1000]:,}"
    measure = "Cost of a flight-second on Porto, 10,000 airborne against 1,000"
    yield Row(measure, "≤ 1.5×", f"{many / few:.2f}×", many / few <= 1.5, detail)


def large(bench: Bench) -> Iterator[Row]:
    run = bench.on_porto(PORTO_10000, 100_000, "--no-report")
    summary = run.summary
    whole = summary["outcomes"]["completed"] == 100_000 and summary["separation_losses"] == 0
    detail = (
        f"{summary['outcomes']['completed']:,} completed, {summary['separation_losses']} losses, a peak of "
        f"{summary['peak_airborne']:,} airborne, {run.seconds:.0f} s, "
        f"{run.written_mib / 1024:.1f} GiB written"
    )
    met = whole and summary["peak_airborne"] >= 10_000 and run.peak_mib < 2048
    measure = "Porto, 100,000 flights, 64 sectors, trace on"
    yield Row(measure, "no loss, < 2 GiB", f"{run.peak_mib / 1024:.2f} GiB", met, detail)
    yield Row("The load in that run", "", "", True, load(summary))


def load(summary: dict[str, Any]) -> str:
    """What the extrapolation to a larger network starts from."""
    flights, flown_s = summary["requested"], summary["flight_seconds"]
    messages, claims, peaks = (
        [snet[key] for snet in summary["snets"]] for key in ("messages", "bookings", "peak_bookings")
    )
    routed = sum(router["messages"] for router in summary["routers"])
    return (
        f"a flight lasts {flown_s / flights:.0f} s, makes {sum(claims) / flights:.1f} claims and "
        f"{summary['handoffs'] / flights:.1f} handoffs, "
        f"and brings its router {routed / flights:.1f} messages; "
        f"sNets receive {sum(messages) / flown_s:.2f} messages a flight-second, and hold "
        f"{sum(peaks) / summary['peak_airborne']:.1f} claims for each UAV aloft; the busiest receives "
        f"{max(messages) * len(messages) / sum(messages):.1f} times the mean"
    )


def memory(bench: Bench) -> Iterator[Row]:
    short, long = (bench.on_baltimore(flights, "--no-report").peak_mib for flights in (4_000, 40_000))
    detail = f"{long:.0f} MiB for 40,000 flights on Baltimore, {short:.0f} MiB for 4,000"
    yield Row(
        "Peak memory of a run ten times as long",
        "≤ 1.3×",
        f"{long / short:.2f}×",
        long / short <= 1.3,
        detail,
    )


def importing(bench: Bench) -> Iterator[Row]:
    ours = bench.on_porto(PORTO_1000, 1, *BARE).seconds
    theirs = netconvert_peer.seconds(bench.porto, netconvert_peer.default_roads(bench.unet))
    measure = "Porto from `.pbf` to a first flight, against `netconvert`"
    yield Row(
        measure,
        "≥ 3× faster",
        f"{theirs / ours:.0f}×",
        theirs / ours >= 3,
        f"{ours:.1f} s against {theirs:.1f} s",
    )


def trace(bench: Bench) -> Iterator[Row]:
    runs = [
        lambda: bench.on_baltimore(10_000, *BARE).seconds,
        lambda: bench.on_baltimore(10_000, "--no-report").seconds,
    ]
    without, traced = in_turn(runs, bench.rounds)
    more = traced / without - 1
    yield Row(
        "Writing the trace",
        "≤ 30% more time",
        f"{more:.0%}",
        more <= 0.3,
        f"{traced:.1f} s against {without:.1f} s",
    )


def campaigns(bench: Bench) -> Iterator[Row]:
    def seconds(*words: str) -> Callable[[], float]:
        return lambda: timed([bench.unet, *words]).seconds

    for words in (("sweep", "paper-flown", "--seeds", "1..40"), ("explore", "paper-flown", "--runs", "2000")):
        one, two = in_turn([seconds(*words, "--jobs", jobs) for jobs in "12"], bench.rounds)
        detail = f"{two:.1f} s against {one:.1f} s"
        yield Row(
            f"`{words[0]}` on 2 cores against 1", "≥ 1.8×", f"{one / two:.2f}×", one / two >= 1.8, detail
        )


def python_protocol(bench: Bench) -> Iterator[Row]:
    """The tutorial's bug is the same mistake as `broken/unsynced-commit`: a booking that a crash loses."""

    def seconds(status: int, runs: int, protocol: str, script: Path | None = None) -> Callable[[], float]:
        words = ["explore", "paper-flown", "--runs", str(runs), "--set", f"router.protocol={protocol}"]
        if script:
            words += ["--program", f"{protocol}={shlex.join([sys.executable, str(script)])}"]
        return lambda: timed([bench.unet, *words], status).seconds

    sound = PROJECT / "examples/python/ask_book.py"
    python, rust = in_turn([seconds(0, 500, "ask-book", sound), seconds(0, 500, "hold-commit")], bench.rounds)
    detail = f"{python:.1f} s against {rust:.1f} s for 500 runs"
    measure = "`explore` with the Python tutorial's protocol, against `hold-commit`"
    yield Row(measure, "≤ 15×", f"{python / rust:.1f}×", python / rust <= 15, detail)

    with tempfile.TemporaryDirectory(prefix="unet-bench-") as folder:
        shutil.copy(sound.with_name("unet_lines.py"), folder)
        broken = Path(folder, sound.name)
        broken.write_text(sound.read_text("utf-8").replace("self.persist(booking)", ""), "utf-8")
        bugs = [seconds(1, 2000, "ask-book", broken), seconds(1, 2000, "broken/unsynced-commit")]
        python, rust = in_turn(bugs, bench.rounds)
    yield Row(
        "Finding and shrinking its bug, against `broken/unsynced-commit`",
        "≤ 20×, or 10 s",
        f"{python / rust:.1f}×",
        python <= max(20 * rust, 10),
        f"{python:.1f} s against {rust:.1f} s",
    )


def threads(bench: Bench) -> Iterator[Row]:
    digests: set[str] = set()

    def seconds(count: str) -> Callable[[], float]:
        def measure() -> float:
            run = bench.on_porto(PORTO_10000, 20_000, *BARE, "--threads", count)
            digests.add(run.summary["digest"])
            return run.seconds

        return measure

    one, two = in_turn([seconds("1"), seconds("2")], bench.rounds)
    detail = f"{two:.1f} s against {one:.1f} s, {'one digest' if len(digests) == 1 else 'DIFFERENT DIGESTS'}"
    met = one / two >= 1.3 and len(digests) == 1
    yield Row("One Porto run with `--threads 2` against 1", "≥ 1.3×", f"{one / two:.2f}×", met, detail)


ALL = (
    against_bluesky,
    against_baseline,
    kernel,
    scaling,
    large,
    memory,
    importing,
    trace,
    campaigns,
    python_protocol,
    threads,
)
