"""Times the tutorial's Python protocol in this process and in child processes. It needs the package.

python python/bench/in_process.py
"""

import statistics
import sys
import time
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

import unet

ROUNDS = 3


def one_run(protocol: unet.Protocol) -> object:
    return unet.run("paper-flown", protocol=protocol, trace=False, report=False).summary["digest"]


def sweep(protocol: unet.Protocol) -> object:
    swept = unet.sweep("paper-flown", set={"demand.flights": 300}, seeds=range(1, 9), protocol=protocol)
    return tuple(swept.runs["digest"])


def explore(protocol: unet.Protocol) -> object:
    return str(unet.explore("paper-flown", runs=200, protocol=protocol).summary["figures"])


def main() -> None:
    sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "examples/python"))
    example = import_module("ask_book")
    works: dict[str, Callable[[unet.Protocol], object]] = {
        "One run of `paper-flown`": one_run,
        "A sweep of 8 runs of 300 flights": sweep,
        "`explore`, 200 runs": explore,
    }
    print("| Work | In process | In child processes | Results |\n|---|--:|--:|---|")
    for name, work in works.items():
        seconds: dict[bool, list[float]] = {True: [], False: []}
        results = set()
        for in_process in [True, False] * ROUNDS:
            protocol = unet.Protocol(
                "mine", example.AskBookRouter, example.AskBookSnet, in_process=in_process
            )
            start = time.perf_counter()
            results.add(work(protocol))
            seconds[in_process].append(time.perf_counter() - start)
        inside, outside = map(statistics.median, seconds.values())
        agreement = "the same" if len(results) == 1 else "**different**"
        print(f"| {name} | {inside:.2f} s | {outside:.2f} s | {agreement} |", flush=True)


if __name__ == "__main__":
    main()
