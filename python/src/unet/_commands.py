"""One function for each command. `run` explains the arguments that they share."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from unet import _values
from unet._errors import Error
from unet._execution import Outcome
from unet._installation import module_command
from unet._invocation import AnyPath, AnyProtocol, Invocation, Requests, Scenario
from unet._programs import Program, Protocol
from unet._results import Capacity, Comparison, Exploration, Replay, Risk, Run, Sweep

if TYPE_CHECKING:
    from distributed import Client


def run(
    scenario: Scenario,
    *,
    set: Mapping[str, Any] | None = None,
    seed: int | None = None,
    requests: "Requests | None" = None,
    protocol: AnyProtocol | None = None,
    out: AnyPath | None = None,
    threads: int = 1,
    trace: bool = True,
    report: bool = True,
) -> Run:
    """Flies a scenario. Bad input raises `unet.Error`; a violated property only makes `held` false.

    Args:
        scenario: A file, a bundled name, or a dict with a file's keys.
        set: Changes by dotted key, such as `{"links.loss": 0.2}`. None removes a key.
        seed: In place of the scenario's.
        requests: A DataFrame, a list of dicts or a file, in place of the scenario's demand.
        protocol: A built-in protocol's name, a `Protocol` or a `Program`.
        out: The folder for the results. Without it they are temporary.
        threads: How many the run may use. The result is the same.
        trace: Whether to write `run.trace`, from which tracks and messages are read.
        report: Whether to write `report.html`, which a notebook shows.
    """
    command = Invocation("run", out)
    command.scenario(scenario, set, requests, protocol)
    command.flag("seed", seed)
    command.flag("threads", threads)
    command.flag("no-trace", not trace)
    command.flag("no-report", not report)
    return Run(command.folder, command.execute_into_folder())


def replay(trace: Run | AnyPath, *, protocol: Protocol | Program | None = None, threads: int = 1) -> Replay:
    """Makes a run again from its trace or its folder, and compares the two event by event."""
    command = Invocation("replay")
    command.add_path(trace._folder.file("run.trace") if isinstance(trace, Run) else trace)
    if protocol is not None:
        command.protocol(protocol)
    command.flag("threads", threads)
    command.flag("json", True)
    return Replay._of(command.execute(command.arguments()))


def sweep(
    scenario: Scenario,
    *,
    vary: Mapping[str, Iterable[Any]] | None = None,
    seeds: Iterable[int] | str | None = None,
    set: Mapping[str, Any] | None = None,
    requests: "Requests | None" = None,
    protocol: AnyProtocol | None = None,
    out: AnyPath | None = None,
    fresh: bool = False,
    jobs: int | None = None,
    dask: "Client | None" = None,
) -> Sweep:
    """Runs every combination of some keys' values with every seed. See `run` for the other arguments.

    Args:
        vary: The values of each key, such as `{"links.loss": [0, 0.1, 0.2]}`.
        seeds: 1 to 7 by default.
        out: Each run is stored here as it ends, and the same call resumes.
        fresh: Discard the runs that `out` holds.
        jobs: How many runs at once: one for each core by default, and with `dask` one in each task.
        dask: The client of a cluster that is to do the runs.
    """
    command = Invocation("sweep", out)
    command.scenario(scenario, set, requests, protocol)
    _add_grid(command, vary, seeds)
    return Sweep(command.folder, _campaign(command, fresh, jobs, dask))


def compare(
    scenario: Scenario,
    *,
    protocols: Iterable[AnyProtocol] | None = None,
    vary: Mapping[str, Iterable[Any]] | None = None,
    seeds: Iterable[int] | str | None = None,
    set: Mapping[str, Any] | None = None,
    requests: "Requests | None" = None,
    out: AnyPath | None = None,
    fresh: bool = False,
    jobs: int | None = None,
    dask: "Client | None" = None,
) -> Comparison:
    """Runs protocols on the same demand and faults. See `sweep` for the other arguments.

    Args:
        protocols: The first is the baseline. By default, the built-in ones that are not `broken/`.
    """
    command = Invocation("compare", out)
    command.scenario(scenario, set, requests)
    for protocol in [protocols] if isinstance(protocols, str) else protocols or ():
        command.flag("protocols", command.protocol(protocol))
    _add_grid(command, vary, seeds)
    return Comparison(command.folder, _campaign(command, fresh, jobs, dask))


def explore(
    scenario: Scenario,
    *,
    runs: int | None = None,
    outside_envelope: bool = False,
    shrink_budget_s: float | None = None,
    set: Mapping[str, Any] | None = None,
    seed: int | None = None,
    requests: "Requests | None" = None,
    protocol: AnyProtocol | None = None,
    out: AnyPath | None = None,
    fresh: bool = False,
    jobs: int | None = None,
    dask: "Client | None" = None,
) -> Exploration:
    """Looks for a protocol's bugs, and shrinks the first failure. See `sweep` for the other arguments.

    Args:
        runs: How many variations of the scenario to run unless one fails, 2,000 by default.
        outside_envelope: Also try GPS errors, wind and failing UAVs.
        shrink_budget_s: The wall time for shrinking, 120 s by default.
        set: These keys are not varied.
    """
    command = Invocation("explore", out)
    command.scenario(scenario, set, requests, protocol)
    command.flag("seed", seed)
    command.flag("runs", runs)
    command.flag("outside-envelope", outside_envelope)
    command.flag("shrink-budget", shrink_budget_s)
    return Exploration(command.folder, _campaign(command, fresh, jobs, dask))


def capacity(
    scenario: Scenario,
    *,
    seeds: Iterable[int] | str | None = None,
    max_wait_s: float | None = None,
    set: Mapping[str, Any] | None = None,
    requests: "Requests | None" = None,
    protocol: AnyProtocol | None = None,
    out: AnyPath | None = None,
    jobs: int | None = None,
) -> Capacity:
    """Finds the highest rate of requests that a scenario sustains. See `run` for the other arguments.

    Args:
        seeds: Each has a search of its own, and their spread gives the interval.
        max_wait_s: The mean wait up to which a rate counts as sustained.
        jobs: How many runs at once, one for each core by default.
    """
    command = Invocation("capacity", out)
    command.scenario(scenario, set, requests, protocol)
    command.flag("seeds", _values.for_seeds(seeds))
    command.flag("max-wait", max_wait_s)
    command.flag("jobs", jobs)
    return Capacity(command.folder, command.execute_into_folder())


def risk(
    scenario: Scenario,
    *,
    target_losses: float | None = None,
    target_collisions: float | None = None,
    runs: int | None = None,
    set: Mapping[str, Any] | None = None,
    seed: int | None = None,
    requests: "Requests | None" = None,
    protocol: AnyProtocol | None = None,
    out: AnyPath | None = None,
    jobs: int | None = None,
) -> Risk:
    """Estimates losses of separation and collisions under GPS error. See `run` for the other arguments.

    Args:
        target_losses: Find the least margin that keeps losses per flight hour below this.
        target_collisions: Likewise for collisions.
        runs: How many seeds to fly.
        jobs: How many at once, one for each core by default.
    """
    command = Invocation("risk", out)
    command.scenario(scenario, set, requests, protocol)
    command.flag("target-losses", target_losses)
    command.flag("target-collisions", target_collisions)
    command.flag("runs", runs)
    command.flag("seed", seed)
    command.flag("jobs", jobs)
    return Risk(command.folder, command.execute_into_folder())


def _add_grid(
    command: Invocation, vary: Mapping[str, Iterable[Any]] | None, seeds: Iterable[int] | str | None
) -> None:
    for key, values in (vary or {}).items():
        command.vary(key, values)
    command.flag("seeds", _values.for_seeds(seeds))


def _campaign(command: Invocation, fresh: bool, jobs: int | None, dask: "Client | None") -> Outcome:
    if dask is None:
        command.flag("fresh", fresh)
        command.flag("jobs", jobs)
        return command.execute_into_folder()

    from unet import campaign

    command.flag("jobs", jobs or 1)
    arguments = command.arguments()
    out = command.folder.path
    # The workers' interpreter may be at another path.
    on_a_worker = dask.submit(module_command, "unet", pure=False).result()
    shards = campaign.shard_folders(dask, out, None, fresh)
    try:
        campaign.run_shards(dask, [*on_a_worker, *arguments], shards)
    except campaign.CampaignError as error:
        raise Error(command.reworded(str(error))) from None
    outcome = command.execute(campaign.merge_arguments(arguments, shards, out, fresh))
    command.folder.note_files()
    return outcome
