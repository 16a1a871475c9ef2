"""The example policies through the command, and a policy with Python sides through the package."""

import csv
import json
import shlex
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples/python"
AUCTION = EXAMPLES / "auction.toml"
# Three parcels want the same slot, and the lowest bidder asks first.
BIDS = {"low": 2, "high": 10, "middle": 7}
# Two ways from a to b, of which the northern one is shorter.
TWO_WAYS = """
[network]
nodes = [
  { id = "a", x_m = 0, y_m = 0 },
  { id = "north", x_m = 300, y_m = 200 },
  { id = "south", x_m = 300, y_m = -250 },
  { id = "b", x_m = 600, y_m = 0 },
]
edges = [
  { from = "a", to = "north" },
  { from = "north", to = "b" },
  { from = "a", to = "south" },
  { from = "south", to = "b" },
]
"""


@pytest.fixture
def run(command, tmp_path):
    """Runs a scenario under an example, or under `hold-commit`, and gives its summary."""

    def summary(scenario, example=None, *changes, status=0):
        flags = ["--json", "--no-report", "--no-trace", "--out", tmp_path]
        if example:
            program = shlex.join([sys.executable, str(EXAMPLES / f"{example}.py")])
            flags += ["--program", f"{example}={program}", "--set", f"router.protocol={example}"]
        for change in changes:
            flags += ["--set", change]
        ended = command("run", scenario, *flags)
        assert ended.returncode == status, ended.stderr
        return json.loads(ended.stdout)

    return summary


def flights(folder):
    with (folder / "flights.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def order_of_starts(folder):
    return [row["flight"] for row in sorted(flights(folder), key=lambda row: float(row["sta_s"]))]


def requests(bids):
    trip = "origin=depot, destination=town, eta_s=0"
    entries = [f"{{flight={name}, {trip}, columns={{bid={bid}}}}}" for name, bid in bids.items()]
    return f"demand.requests=[{', '.join(entries)}]"


def test_the_auction_serves_by_bid_and_charges_the_next_bid(run, tmp_path):
    run(AUCTION, None, requests(BIDS))
    assert order_of_starts(tmp_path) == ["low", "high", "middle"]
    summary = run(AUCTION, "auction", requests(BIDS))
    assert order_of_starts(tmp_path) == ["high", "middle", "low"]
    assert summary["totals"] == {"revenue": 7 + 2 + 0}


def test_high_bidders_wait_less_in_the_example_scenario(run):
    summary = run(AUCTION, "auction")
    assert summary["outcomes"]["completed"] == 60
    assert 3 * summary["means"]["high_bid_delay_s"] < summary["means"]["low_bid_delay_s"]
    assert [operator["name"] for operator in summary["flight_operators"]] == ["blue", "red"]
    assert "invariant" in summary["checked"]


def test_a_bid_below_the_least_price_breaks_the_invariant(run):
    summary = run(AUCTION, "auction", requests({"fair": 1, "negative": -1}), status=1)
    assert [violation["property"] for violation in summary["violations"]] == ["invariant"]


def test_a_crash_during_a_round_loses_no_bidder(run):
    crash = "faults=[{kind=crash, target=router:1, on={to=router:1, message=request, nth=5}, for_s=2}]"
    summary = run(AUCTION, "auction", requests(BIDS), crash)
    assert summary["crashes"] == 1
    assert summary["outcomes"]["completed"] == 3
    assert summary["totals"] == {"revenue": 7 + 2 + 0}


def test_spread_uses_both_ways_evenly(run, tmp_path):
    scenario = tmp_path / "two-ways.toml"
    scenario.write_text(TWO_WAYS, encoding="utf-8")
    trips = [f"{{flight={number}, origin=a, destination=b, eta_s={10 * number}}}" for number in range(10)]
    demand = f"demand.requests=[{', '.join(trips)}]"
    run(scenario, None, demand)
    assert [row["route"] for row in flights(tmp_path)] == ["a north b"] * 10
    run(scenario, "spread", demand)
    assert [row["route"] for row in flights(tmp_path)] == ["a north b", "a south b"] * 5


def test_a_policy_and_python_sides_play_together_in_process():
    # Imported here, so that the other tests need only the command.
    from ask_book import AskBookRouter, AskBookSnet
    from auction import Auction

    import unet

    cleared = []
    negotiated = []

    class WatchedAuction(Auction):
        def on_cleared(self, request, plan):
            cleared.append(request.columns["bid"])
            super().on_cleared(request, plan)

    class WatchedRouter(AskBookRouter):
        def on_negotiate(self, booking, questions, replaces):
            negotiated.append(self.request_of(booking.flight).columns["bid"])
            super().on_negotiate(booking, questions, replaces)

    def play(in_process):
        trip = {"origin": "depot", "destination": "town", "eta_s": 0}
        parcels = [{"flight": name, **trip, "columns": {"bid": bid}} for name, bid in BIDS.items()]
        mine = unet.Protocol("mine", WatchedRouter, AskBookSnet, policy=WatchedAuction, in_process=in_process)
        return unet.run(AUCTION, set={"demand.requests": parcels}, protocol=mine)

    inside = play(in_process=True)
    assert inside.held
    assert negotiated == cleared == [10, 7, 2]
    assert inside.summary["totals"] == {"revenue": 7 + 2 + 0}
    assert play(in_process=False).summary["digest"] == inside.summary["digest"]
    assert len(cleared) == 3
