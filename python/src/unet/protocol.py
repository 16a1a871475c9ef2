"""The JSON lines that unet speaks with a protocol, as Python classes.

Subclass `Router` and `Snet`, or `Policy`. Give them to `unet.Protocol`, or to `serve` in a program of yours.
Keep all state on `self`: one process plays every actor of a run, and a crash drops only that actor's object.

This file needs only the standard library of Python 3.10, so that a copy of it serves without the package.
"""

import functools
import gc
import io
import json
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from contextvars import ContextVar
from typing import Any, BinaryIO, NamedTuple, NoReturn

Json = Any
"""Questions, answers, claims and cares are JSON that a protocol passes on unchanged."""


class Booking:
    """The id of one attempt to book one flight. It can be a dict key, and go anywhere in a message."""

    __slots__ = ("flight", "router", "serial")

    def __init__(self, flight: int, router: int, serial: int) -> None:
        self.flight, self.router, self.serial = flight, router, serial

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Booking):
            return False
        return self.serial == other.serial and self.flight == other.flight and self.router == other.router

    def __hash__(self) -> int:
        return hash((self.flight, self.router, self.serial))

    def __repr__(self) -> str:
        return f"Booking({self.flight}, {self.router}, {self.serial})"


class Run(NamedTuple):
    """What is the same for all actors."""

    seed: int
    timeout_s: float
    lease_s: float
    snets: list[str]
    routers: list[str]


class Request(NamedTuple):
    """What a UAV has asked a router for."""

    flight: int
    origin: str
    destination: str
    eta_s: float
    priority: int
    columns: dict[str, Json]
    """Its further columns, such as a bid. An empty cell is left out."""


class Route(NamedTuple):
    nodes: list[str]
    snets: list[str]
    length_m: float


class Plan(NamedTuple):
    """A route, and when to fly it."""

    nodes: list[str]
    snets: list[str]
    length_m: float
    start_s: float
    arrival_s: float


def _record(kind: Json, fields: Json) -> Json:
    """One of those tuples, without the fields that a later unet may add."""
    return kind(*(fields[name] for name in kind._fields))


def _encode(value: object) -> dict[str, int]:
    if not isinstance(value, Booking):
        raise TypeError(f"{value!r} cannot be written as JSON")
    return {"flight": value.flight, "router": value.router, "serial": value.serial}


def _decode(fields: dict[str, Json]) -> Json:
    if "serial" in fields and len(fields) == 3 and "flight" in fields and "router" in fields:
        return Booking(fields["flight"], fields["router"], fields["serial"])
    return fields


def _json_writer() -> Callable[[Json, int], Iterable[str]]:
    """Gives a value's JSON in pieces. `json` sets its C encoder up anew for each value, at twice the cost."""
    try:
        from _json import encode_basestring_ascii, make_encoder

        return make_encoder(None, _encode, encode_basestring_ascii, None, ":", ",", False, False, False)
    except (ImportError, TypeError):
        encoder = json.JSONEncoder(default=_encode, allow_nan=False, separators=(",", ":"))
        return lambda value, _indent: [encoder.encode(value)]


_write_json = _json_writer()
_DECODER = json.JSONDecoder(object_hook=_decode)


class _Lines:
    """The way to unet. Calls wait here until its reply is needed, and then go together."""

    def __init__(self) -> None:
        self.unsent: list[str] = []

    def add(self, call: dict[str, Json]) -> None:
        self.unsent += (*_write_json(call, 0), "\n")

    def take_unsent(self) -> bytes:
        lines = "".join(self.unsent).encode()
        self.unsent.clear()
        return lines

    def exchange(self) -> bytes:
        """Sends what waits, and gives unet's next line."""
        raise NotImplementedError


class _StandardStreams(_Lines):
    @functools.cached_property
    def output(self) -> BinaryIO:
        # By its number, since `serve` points `sys.stdout` elsewhere.
        return open(1, "wb", closefd=False)

    def flush(self) -> None:
        self.output.write(self.take_unsent())
        self.output.flush()

    def exchange(self) -> bytes:
        self.flush()
        return sys.stdin.buffer.readline() or sys.exit()


_STANDARD_STREAMS = _StandardStreams()
# The package sets this while it plays a protocol in its own process, which it may do on several threads.
_LINES: ContextVar[_Lines] = ContextVar("lines", default=_STANDARD_STREAMS)


def _parse(line: bytes) -> Json:
    return _DECODER.raw_decode(line.decode())[0]


def _call(call: str, **fields: Json) -> None:
    _LINES.get().add({"call": call, **fields})


def _read() -> Json:
    return _parse(_LINES.get().exchange())


def _ask(call: str, **fields: Json) -> Json:
    lines = _LINES.get()
    lines.add({"call": call, **fields})
    return _parse(lines.exchange())["result"]


class _Actor:
    """What a policy has in common with the sides of a protocol."""

    me: str
    now_s: float
    """This actor's own clock, which may be wrong."""
    run: Run

    def on_timer(self, body: Json) -> None:
        """A timer has run out."""

    def set_timer(self, after_s: float, body: Json) -> None:
        _call("set_timer", after_s=after_s, body=body)

    def reached(self, state: str) -> None:
        """Marks a state for `unet explore` to report."""
        _call("reached", state=state)

    def add(self, metric: str, amount: float = 1) -> None:
        """Adds to a metric of your own, which the summary lists under `totals`."""
        _call("add", metric=metric, amount=float(amount))

    def observe(self, metric: str, value: float) -> None:
        """Gives one value of a metric of your own, which the summary lists under `means`."""
        _call("observe", metric=metric, value=float(value))

    def invariant(self, statement: str, flight: int | None, holds: bool) -> None:
        """States what must be true here. If it is not, the run violates the property `invariant`."""
        # NumPy's booleans are no `bool`. A lambda or a generator would always be true.
        if holds not in (True, False):
            raise TypeError(f"an invariant holds or not, so give True or False, and not {holds!r}")
        _call("invariant", statement=statement, flight=flight, holds=bool(holds))

    def route(self, origin: str, destination: str, avoid: list[tuple[str, str]] | None = None) -> Json:
        """A shortest route's `nodes`, `snets` and `length_m`, or None."""
        return _ask("route", **{"from": origin}, to=destination, avoid=avoid or [])

    def windows(
        self,
        first: list[str],
        second: list[str],
        speeds_mps: tuple[float, float] | None = None,
        types: tuple[str | None, str | None] | None = None,
    ) -> Json:
        """The ranges of (first's start − second's start), in seconds, in which two routes conflict."""
        return _ask("windows", first=first, second=second, speeds_mps=speeds_mps, types=types)


class Side(_Actor):
    """What a router and an sNet have in common. Override the methods whose names start with `on_`."""

    def on_start(self, saved: dict[str, Json]) -> None:
        """Comes first, and again on a new object after each crash, with what had become durable."""

    def on_message(self, sender: str, kind: str, body: Json) -> None:
        """A message has come. It may be a repeat, late, or out of order."""

    def send(self, to: str, kind: str, flight: int | None, body: Json, *, unsynced: bool = False) -> None:
        """Sends a message once this actor's earlier writes are durable, or with `unsynced` at once."""
        _call("send", to=to, kind=kind, flight=flight, body=body, unsynced=unsynced)

    def save(self, key: str, value: Json) -> None:
        _call("save", key=key, value=value)

    def erase(self, key: str) -> None:
        _call("erase", key=key)


class Router(Side):
    def on_negotiate(self, booking: Booking, questions: dict[str, Json], replaces: Json) -> None:
        """Start on an attempt: take each question to its sNet."""

    def on_forget(self, booking: Booking) -> None:
        """The attempt is over, whether it was cleared, failed or timed out."""

    def on_release(self, booking: Booking, snets: list[str]) -> None:
        """Have these sNets free the booking. This is repeated until `released` is called."""

    def propose(self, booking: Booking, answers: dict[str, Json]) -> dict[str, Json] | None:
        """Gives each sNet's claim for the earliest plan that the answers allow. None ends the attempt."""
        claims = _ask("propose", booking=booking, answers=list(answers.items()))
        return None if claims is None else dict(claims)

    def clear(self, booking: Booking) -> None:
        """Tells the UAV that it may fly the proposed plan."""
        _call("clear", booking=booking)

    def fail(self, booking: Booking) -> None:
        """Gives up the attempt. The router has its claims released, and makes another."""
        _call("fail", booking=booking)

    def postpone(self, booking: Booking, start_s: float) -> None:
        """As `fail`, and the flight's later attempts are for no earlier start than this."""
        _call("postpone", booking=booking, start_s=start_s)

    def extend(self, booking: Booking, for_s: float) -> None:
        """Keeps an attempt from timing out for this long from now."""
        _call("extend", booking=booking, for_s=for_s)

    def request_of(self, flight: int) -> Request | None:
        """The request of a flight that this router is working on."""
        fields = _ask("request", flight=flight)
        return _record(Request, fields) if fields else None

    def released(self, booking: Booking) -> None:
        _call("released", booking=booking)


class Snet(Side):
    def on_hand_over(self, care: Json, to: str) -> None:
        """A UAV has entered another sector. By default, this makes the standard handoff."""
        _call("hand_over", care=care, to=to)

    def answer(self, question: Json) -> Json:
        return _ask("answer", question=question)

    def reserve(self, claim: Json) -> bool:
        """Enters a claim in the book, in memory, if nothing stands in its way."""
        return bool(_ask("reserve", claim=claim))

    def reserve_unchecked(self, claim: Json) -> None:
        _call("reserve_unchecked", claim=claim)

    def claim(self, booking: Booking) -> Json:
        """The claim that the book holds for a booking, or None."""
        return _ask("claim", booking=booking)

    def next_start(self, claim: Json) -> float | None:
        """The first start within an hour of a claim's at which this sNet's part of the same plan is free."""
        start_s: float | None = _ask("next_start", claim=claim)
        return start_s

    def claims(self) -> list[Json]:
        return list(_ask("claims"))

    def relevant_to_question(self, question: Json) -> list[Booking]:
        return list(_ask("relevant_to_question", question=question))

    def relevant_to_claim(self, claim: Json) -> list[Booking]:
        return list(_ask("relevant_to_claim", claim=claim))

    def persist(self, booking: Booking) -> bool:
        """Starts writing a claim to the durable store. False if the book does not hold it."""
        return bool(_ask("persist", booking=booking))

    def free(self, booking: Booking) -> None:
        _call("free", booking=booking)

    def take_care(self, care: Json) -> None:
        _call("take_care", care=care)

    def drop_care(self, care: Json) -> None:
        _call("drop_care", care=care)


# `inspect.CO_COROUTINE`, which is slow to import.
_COROUTINE = 0x80


class Policy(_Actor):
    """The choices of one router, under any protocol. Override the methods whose names start with `on_`.

    Each router has one, made anew after a crash. It hears only of flights on the ground.
    """

    def __init_subclass__(cls) -> None:
        """A misspelt method would never be called, and the run would be that of no policy."""
        hooks = [name for name in dir(Policy) if name.startswith("on_")]
        for name, method in vars(cls).items():
            if name.startswith("on_") and name not in hooks and callable(method):
                raise TypeError(f"{cls.__name__}.{name} is never called; a policy has {', '.join(hooks)}")
            if name in hooks and getattr(getattr(method, "__code__", None), "co_flags", 0) & _COROUTINE:
                raise TypeError(f"{cls.__name__}.{name} cannot be async")

    def on_request(self, request: Request) -> None:
        """A UAV has asked for a booking. It waits until `serve` is called for it, now or later."""
        self.serve(request.flight)

    def on_routes(self, request: Request) -> Sequence[Route | Sequence[str]] | None:
        """The routes to ask about, each a `Route` or its nodes. With none, the router finds its own."""
        return None

    def on_choose(self, request: Request, plans: list[Plan]) -> Plan:
        """Which of several free plans to book. The router's own choice is first."""
        return plans[0]

    def on_cleared(self, request: Request, plan: Plan) -> None:
        """The flight is cleared. If it loses the booking before it starts, it asks again."""

    def serve(self, flight: int, rank: float = 0) -> None:
        """Puts a waiting request in the router's queue, behind those of the same or a lower rank."""
        _call("serve", flight=flight, rank=float(rank))

    def shortest_routes(
        self, request: Request, count: int, avoid: Iterable[tuple[str, str]] = ()
    ) -> list[Route]:
        """Up to `count` routes, shortest first, without the edges `(from, to)` in `avoid`."""
        found = _ask("shortest_routes", flight=request.flight, count=count, avoid=list(avoid))
        return [_record(Route, route) for route in found]


def _nodes_of(routes: Json) -> list[list[str]]:
    listed = [routes] if isinstance(routes, Route) else list(routes or [])
    nodes = [route.nodes if isinstance(route, Route) else route for route in listed]
    if not all(isinstance(route, list | tuple) for route in nodes):
        raise TypeError(f"on_routes must return a list of Routes, or of lists of nodes, and not {routes!r}")
    return [list(map(str, route)) for route in nodes]


def _consult(policy: Policy, event: Json) -> None:
    request = _record(Request, event["request"]) if "request" in event else None
    match event["event"], request:
        case "timer", _:
            policy.on_timer(event["body"])
        case "request", Request():
            policy.on_request(request)
        case "routes", Request():
            _call("use_routes", routes=_nodes_of(policy.on_routes(request)))
        case "choose", Request():
            plans = [_record(Plan, plan) for plan in event["plans"]]
            chosen = policy.on_choose(request, list(plans))
            if chosen not in plans:
                raise ValueError(f"on_choose must return one of its plans, and not {chosen!r}")
            _call("use_plan", index=plans.index(chosen))
        case "cleared", Request():
            policy.on_cleared(request, _record(Plan, event["plan"]))


def _dispatch(side: Json, event: Json) -> None:
    match event["event"]:
        case "message":
            side.on_message(event["from"], event["kind"], event["body"])
        case "timer":
            side.on_timer(event["body"])
        case "start":
            side.on_start(event["saved"])
        case "negotiate":
            side.on_negotiate(event["booking"], dict(event["questions"]), event["replaces"])
        case "forget":
            side.on_forget(event["booking"])
        case "release":
            side.on_release(event["booking"], event["snets"])
        case "hand_over":
            side.on_hand_over(event["care"], event["to"])


# The exit status of a copy whose run has ended, as against one that has failed.
_RUN_ENDED = 213


def _can_be_copied() -> bool:
    threading = sys.modules.get("threading")
    return hasattr(os, "fork") and (threading is None or threading.active_count() == 1)


def _open_files() -> list[io.IOBase]:
    """Those with a buffer, among the objects made since `gc.freeze`."""
    buffered = (io.TextIOWrapper, io.BufferedWriter, io.BufferedRandom)
    return [found for found in gc.get_objects() if type(found) in buffered]


def _flush_files(files: list[io.IOBase]) -> None:
    for file in files:
        try:
            file.flush()
        except (OSError, ValueError):
            continue


def _copy_for_each_run(hello: Json) -> Json:
    """Returns once for each run, in a new copy of this process, with that run's `hello`.

    So no run sees what another left in a global or a class, and Python starts only once.
    """
    gc.freeze()  # A collection would write to every page that the copies share.
    random = sys.modules.get("random")
    state = random and random.getstate()
    while copy := os.fork():
        status = os.waitstatus_to_exitcode(os.waitpid(copy, 0)[1])
        if status < 0:
            os.kill(os.getpid(), -status)
        if status != _RUN_ENDED:
            os._exit(status)
        hello = None
    if random:
        random.setstate(state)  # A fork seeds it anew.
    return hello or _read()


def _end_copy(event: Json, files: list[io.IOBase]) -> NoReturn:
    _flush_files(files + _open_files())
    _call("done", id=event["id"])
    _STANDARD_STREAMS.flush()
    os._exit(_RUN_ENDED)


class _Cast(NamedTuple):
    """The classes that play a protocol. A side may be the name of a built-in protocol instead."""

    router: Json
    snet: Json
    policy: Json


def _ready(cast: _Cast, offers: list[str], sealed: bool) -> dict[str, Json]:
    """The fields of `ready` that follow from the classes and from what unet offers."""
    router, snet, policy = cast
    ready: dict[str, Json] = {"version": 1}
    if policy:
        hooks = ["request", "routes", "choose", "cleared"]
        ready["policy"] = [
            on for on in hooks if getattr(policy, f"on_{on}") is not getattr(Policy, f"on_{on}")
        ]
    if isinstance(router, str) and isinstance(snet, str):
        if router != snet or not policy:
            raise ValueError("give a class for one side, or one protocol's name for both and a policy")
        ready |= {"only": "policy", "with": router}
    elif isinstance(router, str):
        ready |= {"only": "snet", "with": router}
    elif isinstance(snet, str):
        ready |= {"only": "router", "with": snet}
    if not isinstance(snet, str):
        ready["handoffs"] = snet.on_hand_over is not Snet.on_hand_over
    if "skip" in offers:
        ready["skip"] = _unhandled(router)
    if "sealed" in offers:
        ready["sealed"] = sealed and "with" not in ready
    return ready


def _unhandled(router: Json) -> list[str]:
    """The routine events for which the router has no method of its own."""
    methods = {"forget": Router.on_forget, "release": Router.on_release}
    return [event for event, idle in methods.items() if getattr(router, idle.__name__, None) is idle]


class _Actors:
    """The routers and sNets of one run, or its policies."""

    def __init__(self, cast: _Cast, hello: Json) -> None:
        self.cast = cast
        self.run = _record(Run, hello)
        self.actors: dict[str, _Actor] = {}

    def handle(self, event: Json) -> None:
        name = event["actor"]
        if event["event"] == "start":
            side = self.cast.snet if name.startswith("snet:") else self.cast.router
            make = self.cast.policy if event.get("policy") else side
            self.actors[name] = make()
        actor = self.actors[name]
        actor.me, actor.now_s, actor.run = name, event["now_s"], self.run
        if isinstance(actor, Policy):
            _consult(actor, event)
        else:
            _dispatch(actor, event)
        _LINES.get().unsent.append(f'{{"call":"done","id":{event["id"]}}}\n')


def serve(
    router: type[Router] | str = "hold-commit",
    snet: type[Snet] | str = "hold-commit",
    *,
    policy: type[Policy] | None = None,
    shared: bool = True,
    reuse: bool = True,
    sealed: bool = True,
) -> None:
    """Plays a protocol until unet ends. One side may be the name of a built-in protocol instead.

    With a `policy` for the routers, both sides may be.

    Without `shared`, each life of each actor gets a process of its own. That is slower, and must
    give the same digest.

    With `reuse`, a command that makes many runs starts Python once for each core, and forks it for each run.
    Turn it off if the program opens something before `serve` that runs cannot share, such as a database.

    With `sealed`, the insides of questions, answers and claims come as strings, which halves Python's work.
    Turn it off to look at them.
    """
    sys.stdout = sys.stderr  # `print` must not get between the lines
    hello = _read()
    offers = hello.get("offers", [])
    cast = _Cast(router, snet, policy)
    ready = _ready(cast, offers, sealed) | {"shared": shared}
    files = []
    if "reuse" in offers and reuse and _can_be_copied():
        ready["reuse"] = True
        files = _open_files()
        _flush_files(files)
        hello = _copy_for_each_run(hello)
    actors = _Actors(cast, hello)
    _call("ready", **ready)
    try:
        while (event := _read())["event"] != "end":
            actors.handle(event)
    finally:
        # The calls that led up to an exception are part of its story.
        if _STANDARD_STREAMS.unsent:
            _STANDARD_STREAMS.flush()
    _end_copy(event, files)
