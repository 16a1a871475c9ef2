"""Playing a protocol's classes in this process. `python/native/src/player.rs` is the other end."""

import ctypes
import threading
import traceback

from unet import _native
from unet._programs import Protocol
from unet.protocol import _LINES, _Actors, _call, _Cast, _Lines, _parse, _ready


class Players:
    """All that play in one command."""

    def __init__(self) -> None:
        self.raised: BaseException | None = None
        """The first exception of a protocol."""
        self.busy_threads: set[int] = set()

    def interrupt(self) -> None:
        """Breaks a protocol's endless loop, which would never come back to see that its run is cancelled."""
        for thread in list(self.busy_threads):
            exception = ctypes.py_object(KeyboardInterrupt)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), exception)


class Player(_Lines):
    """Plays one run."""

    def __init__(self, protocol: Protocol, players: Players) -> None:
        super().__init__()
        self.protocol = protocol
        self.players = players
        self.actors: _Actors | None = None

    def exchange(self) -> bytes:
        return _native.ask(self.take_unsent())

    def __call__(self, line: bytes) -> tuple[bytes, str | None]:
        """Handles an event. Gives the lines that are still to be sent, and any exception in words."""
        thread = threading.get_ident()
        # A policy is consulted in the middle of its router's event.
        is_nested = thread in self.players.busy_threads
        self.players.busy_threads.add(thread)
        earlier = _LINES.set(self)
        try:
            self.handle(line)
        except BaseException as error:
            self.players.raised = self.players.raised or error
            *_, (frame, number) = traceback.walk_tb(error.__traceback__)
            place = f"{frame.f_code.co_qualname}, line {number}"
            return self.take_unsent(), f"{type(error).__name__}: {error} (in {place})"
        finally:
            _LINES.reset(earlier)
            if not is_nested:
                self.players.busy_threads.discard(thread)
        return self.take_unsent(), None

    def handle(self, line: bytes) -> None:
        event = _parse(line)
        if self.actors:
            self.actors.handle(event)
            return
        cast = _Cast(self.protocol.router, self.protocol.snet, self.protocol.policy)
        self.actors = _Actors(cast, event)
        _call("ready", shared=True, **_ready(cast, event["offers"], self.protocol.sealed))
