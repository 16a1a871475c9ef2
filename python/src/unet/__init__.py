"""A deterministic simulator of the uNet drone traffic network.

    import unet

    run = unet.run("paper-flown", set={"links.loss": 0.2}, seed=3)
    run.summary["digest"]
    run.flights

Each function does what the command of its name does, and gives its results as dicts and DataFrames.
`docs/python.md` is the manual. What `__all__` lists is stable.
"""

from typing import TYPE_CHECKING

from unet._errors import Error, UnetWarning
from unet.protocol import Booking, Json, Plan, Policy, Request, Route, Router, Side, Snet, serve

if TYPE_CHECKING:
    from unet._commands import capacity, compare, explore, replay, risk, run, sweep
    from unet._programs import Program, Protocol
    from unet._results import Capacity, Comparison, Exploration, Replay, Risk, Run, Sweep

    __version__: str
else:

    def __getattr__(name: str) -> object:
        """The command and each protocol's process import this file. The rest would double their start."""
        if name == "__version__":
            from unet._native import VERSION

            return VERSION
        if name not in __all__:
            raise AttributeError(f"module 'unet' has no attribute {name!r}")
        from unet import _commands, _programs, _results

        return (vars(_commands) | vars(_programs) | vars(_results))[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]


__all__ = [
    "Booking",
    "Capacity",
    "Comparison",
    "Error",
    "Exploration",
    "Json",
    "Plan",
    "Policy",
    "Program",
    "Protocol",
    "Replay",
    "Request",
    "Risk",
    "Route",
    "Router",
    "Run",
    "Side",
    "Snet",
    "Sweep",
    "UnetWarning",
    "capacity",
    "compare",
    "explore",
    "replay",
    "risk",
    "run",
    "serve",
    "sweep",
]
