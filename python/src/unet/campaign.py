"""Runs `unet sweep`, `unet compare` or `unet explore` on Dask distributed.

    python -m unet.campaign --workers 4 sweep paper-flown --vary links.loss=0,0.1,0.2 --out loss

Each Dask task is one `--shard` of the command. Its stored runs come back through Dask into OUT/shards, and
`unet merge` joins them, so the results are those of a single process. Arguments that are not listed below go
to unet.
"""

# This file imports nothing of the package. Run as a script, its functions are sent to the workers whole,
# so those need only the command.

import argparse
import logging
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from distributed import Client, Event, KilledWorker, LocalCluster, as_completed, get_worker, wait

COMMANDS = ("sweep", "compare", "explore")
FOR_THE_MERGE = ("--program", "--program-timeout", "--shrink-budget")
# All that a shard's folder holds. The manifest is last: a folder that has it has the runs too.
STORED = ("runs.jsonl", "campaign.json")
# More shards than threads, so that the threads finish together and a lost worker costs little.
SHARDS_PER_THREAD = 4
BAD_INPUT, INTERRUPTED = 2, 130


class CampaignError(Exception):
    """No verdict can be reached."""


@dataclass(frozen=True)
class Task:
    """One shard, as a worker needs it."""

    command: list[str]
    # The driver's, in which the command's relative paths mean what the user meant.
    working_folder: str
    # What an earlier attempt stored. unet checks that it is of this campaign.
    stored: dict[str, bytes]
    stop_event: str


@dataclass(frozen=True)
class Outcome:
    stored: dict[str, bytes]
    # Warnings, or why the shard failed. `{out}` stands for its folder.
    messages: str
    failed: bool


def read_stored(folder: Path) -> dict[str, bytes]:
    whole = all((folder / name).is_file() for name in STORED)
    return {name: (folder / name).read_bytes() for name in STORED if whole}


def write_stored(folder: Path, stored: dict[str, bytes]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name in STORED if stored else ():
        partial = folder / f".{name}.partial"
        partial.write_bytes(stored[name])
        partial.replace(folder / name)


def run_shard(task: Task) -> Outcome:
    """Runs on a worker. It raises only for what a retry might cure."""
    stop = Event(task.stop_event)
    if stop.is_set():
        return Outcome({}, "", failed=True)
    with tempfile.TemporaryDirectory(dir=get_worker().local_directory) as out:
        write_stored(Path(out), task.stored)
        try:
            process = subprocess.Popen(
                [*task.command, "--out", out],
                cwd=task.working_folder if Path(task.working_folder).is_dir() else out,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.PIPE,
            )
        except OSError as error:
            return Outcome({}, f"a worker cannot start unet: {error}. See --worker-unet.", failed=True)
        messages = watch(process, stop).replace(out, "{out}")
        if process.returncode < 0 and not stop.is_set():
            raise CampaignError(f"unet was killed by signal {-process.returncode}")
        return Outcome(read_stored(Path(out)), messages, failed=process.returncode not in (0, 1))


def watch(process: subprocess.Popen[bytes], stop: Event) -> str:
    """Waits for the process, or ends it when told to stop. Gives its standard error."""
    try:
        while True:
            try:
                return process.communicate(timeout=0.5)[1].decode(errors="replace")
            except subprocess.TimeoutExpired:
                if stop.is_set():
                    process.kill()
    finally:
        process.kill()


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError("write a whole number from 1")
    return int(text)


def parse_arguments() -> tuple[argparse.Namespace, list[str]]:
    parser = argparse.ArgumentParser(
        prog="python -m unet.campaign",
        usage="%(prog)s [OPTIONS] {sweep,compare,explore} SCENARIO [ARGUMENTS]",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    cluster = parser.add_mutually_exclusive_group()
    cluster.add_argument("--scheduler", metavar="ADDRESS", help="your cluster's, instead of a local cluster")
    cluster.add_argument("--workers", type=positive, metavar="N", help="local workers (default: one a core)")
    parser.add_argument("--shards", type=positive, metavar="N", help="tasks (default: 4 for each thread)")
    parser.add_argument("--jobs", type=positive, default=1, metavar="N", help="runs at once in each task")
    parser.add_argument("--unet", default="unet", metavar="PATH", help="the command (default: on the PATH)")
    parser.add_argument("--worker-unet", metavar="PATH", help="the command on the workers, if elsewhere")
    parser.add_argument("--out", type=Path, default=Path("out"), metavar="DIR", help="for the results")
    parser.add_argument("--fresh", action="store_true", help="discard the runs that DIR holds")
    options, command = parser.parse_known_args()
    if not command or command[0] not in COMMANDS:
        parser.error(f"give one of the commands {', '.join(COMMANDS)}, and then its arguments")
    if any(argument.split("=")[0] == "--shard" for argument in command):
        parser.error("the driver deals out the shards: did you mean --shards N?")
    # The package's own command is not on the PATH unless its environment is active.
    found = shutil.which(options.unet) or shutil.which(options.unet, path=sysconfig.get_path("scripts"))
    if found is None:
        parser.error(f"there is no command `{options.unet}`: install unet, or give its path with --unet")
    options.unet = str(Path(found).absolute())
    return options, command


@contextmanager
def connect(scheduler: str | None, workers: int | None) -> Iterator[Client]:
    with ExitStack() as stack:
        address = scheduler or stack.enter_context(
            LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                # The scheduler answers health checks over HTTP even with no dashboard.
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                worker_dashboard_address=None,
                silence_logs=logging.ERROR,
            )
        )
        yield stack.enter_context(Client(address))


def shard_folders(client: Client, out: Path, count: int | None, fresh: bool) -> list[Path]:
    """Named I-of-N. A campaign that is resumed keeps its N, so that its stored shards count."""
    store = out / "shards"
    earlier = [folder for folder in sorted(store.glob("*-of-*")) if folder.name.split("-")[-1].isdecimal()]
    for folder in earlier if fresh else ():
        for name in reversed(STORED):
            (folder / name).unlink(missing_ok=True)
        if not any(folder.iterdir()):
            folder.rmdir()
    if not count and earlier and not fresh:
        count = int(earlier[0].name.split("-")[-1])
    if not count:
        if not client.nthreads():
            print("waiting for a worker", file=sys.stderr)
            client.wait_for_workers(1)
        count = SHARDS_PER_THREAD * sum(client.nthreads().values())
    return [store / f"{number}-of-{count}" for number in range(1, count + 1)]


def run_shards(client: Client, command: list[str], folders: list[Path]) -> None:
    """Stores each shard as it comes back. Dask runs those of a lost worker again."""
    stop = Event(f"unet-stop-{uuid.uuid4().hex}", client)
    pending = {}
    for number, folder in enumerate(folders, 1):
        shard = [*command, "--shard", f"{number}/{len(folders)}"]
        task = Task(shard, str(Path.cwd()), read_stored(folder), stop.name)
        pending[client.submit(run_shard, task, pure=False, retries=2)] = folder
    warned = set()
    try:
        for future in as_completed(pending):
            outcome, folder = future.result(), pending.pop(future)
            lines = outcome.messages.replace("{out}", str(folder)).splitlines()
            if outcome.stored:
                write_stored(folder, outcome.stored)
            if outcome.failed:
                raise CampaignError("\n".join([f"shard {folder.name} failed:", *lines]))
            for warning in (line for line in lines if line.startswith("warning") and line not in warned):
                warned.add(warning)
                print(warning, file=sys.stderr)
            print(f"{len(folders) - len(pending)} of {len(folders)} shards done", file=sys.stderr)
    finally:
        if pending:
            abandon(stop, list(pending))


def abandon(stop: Event, futures: list[object]) -> None:
    """Dask cannot cancel a task that has started, so the tasks end their own processes."""
    stop.set()
    try:
        wait(futures, timeout=10)
    except TimeoutError:
        return
    stop.clear()


def merge_arguments(arguments: list[str], folders: list[Path], out: Path, fresh: bool) -> list[str]:
    """An exploration's failure is shrunk by the merge, which then needs the protocol's program too."""
    merge = ["merge", f"--out={out}", *["--fresh"] * fresh]
    words = iter(arguments)
    for word in words:
        if word in FOR_THE_MERGE:
            merge.append(f"{word}={next(words, '')}")
        elif word.split("=")[0] in FOR_THE_MERGE:
            merge.append(word)
    return [*merge, "--", *map(str, folders)]


def main() -> int:
    options, arguments = parse_arguments()
    command = [options.worker_unet or options.unet, *arguments, "--jobs", str(options.jobs)]
    try:
        with connect(options.scheduler, options.workers) as client:
            folders = shard_folders(client, options.out, options.shards, options.fresh)
            run_shards(client, command, folders)
        merge = merge_arguments(arguments, folders, options.out, options.fresh)
        return subprocess.run([options.unet, *merge], check=False).returncode
    except (CampaignError, KilledWorker, OSError, ValueError) as error:
        print(f"error: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("interrupted: the finished shards are stored, and the same command resumes", file=sys.stderr)
        return INTERRUPTED


if __name__ == "__main__":
    sys.exit(main())
