"""How fast BlueSky flies a city's drone traffic with its compiled conflict detection on.

BlueSky integrates each aircraft's dynamics and autopilot, and predicts conflicts between all pairs. It
books nothing and passes no messages. The drones here wander a street grid, so they do come into conflict.
"""

import math
import random
import time

import bluesky
from bluesky.tools.aero import ft, kts, nm
from bluesky.traffic.asas import ConflictDetection

from bench import detached

# A square of 5 km with 345 km of streets, about as much as the network of Baltimore has.
BLOCK_M = 150
BLOCKS = 33
SPEED_MPS = 10
HEIGHT_M = 40
SEPARATION_M = 10
# The default of 300 s suits airliners. Here it would slow BlueSky with thousands of conflicts to list.
LOOK_AHEAD_S = 10
WARM_UP_STEPS = 5


def _route(draw: random.Random, blocks: int) -> list[tuple[int, int]]:
    """A walk on the grid that never turns back."""
    route = [(draw.randint(0, BLOCKS), draw.randint(0, BLOCKS))]
    while len(route) <= blocks:
        x, y = route[-1]
        near = [(x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)]
        onward = [at for at in near if min(at) >= 0 and max(at) <= BLOCKS and at not in route[-2:]]
        route.append(draw.choice(onward))
    return route


def _commands(callsign: str, route: list[tuple[int, int]]) -> list[str]:
    # On the equator, a degree is 60 nautical miles both ways.
    places = [f"{y * BLOCK_M / (60 * nm):.8f},{x * BLOCK_M / (60 * nm):.8f}" for x, y in route]
    heading = math.degrees(math.atan2(route[1][0] - route[0][0], route[1][1] - route[0][1])) % 360
    return [
        f"CRE {callsign},M600,{places[0]},{heading:.0f},{HEIGHT_M / ft},{SPEED_MPS / kts}",
        f"BANK {callsign} 80",
        *(f"ADDWPT {callsign} {place}" for place in places[1:]),
    ]


def flight_seconds_per_second(aircraft: int = 1000, seconds: int = 100, seed: int = 1) -> float:
    """Times `seconds` steps of 1 s on one thread. Starting BlueSky and making the routes are not timed."""
    detached.reset()
    sim, traffic, draw = bluesky.sim, bluesky.traf, random.Random(seed)
    bluesky.stack.stack("DT 1", "CASMACHTHR 0", "CDMETHOD CSTATEBASED", f"DTLOOK {LOOK_AHEAD_S}")
    bluesky.stack.stack(f"ZONER {SEPARATION_M / nm}", f"ZONEDH {SEPARATION_M / ft}")
    # Twice what the time needs, since cutting corners shortens a route.
    blocks = 2 * math.ceil((seconds + WARM_UP_STEPS) * SPEED_MPS / BLOCK_M)
    for number in range(aircraft):
        bluesky.stack.stack(*_commands(f"U{number:05}", _route(draw, blocks)))
    bluesky.stack.stack("OP")
    for _ in range(WARM_UP_STEPS):
        sim.step()

    began_s, conflicts, start = sim.simt, len(traffic.cd.confpairs_all), time.perf_counter()
    for _ in range(seconds):
        sim.step()
    elapsed_s = time.perf_counter() - start

    detached.check_commands()
    held = {
        "it used its compiled detection": ConflictDetection.selected().__name__ == "CStateBased",
        "it detected conflicts": len(traffic.cd.confpairs_all) > conflicts,
        "its step was 1 s": math.isclose(sim.simt - began_s, seconds),
        "every aircraft was following its route": traffic.swlnav.sum() == aircraft,
        "every aircraft kept its speed": (abs(traffic.gs - SPEED_MPS) < 0.1).all(),
    }
    if failed := [claim for claim, true in held.items() if not true]:
        raise RuntimeError(f"BlueSky's time is no measure, as it is not true that {' or '.join(failed)}")
    return aircraft * seconds / elapsed_s


if __name__ == "__main__":
    print(f"{flight_seconds_per_second():,.0f} flight-seconds a second")
