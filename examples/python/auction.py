"""`auction`: requests bid for the order of service, and each pays the next bid below its own.

Each router holds its own rounds. A flight that loses its booking bids again, and pays again.
"""

try:
    from unet import Json, Plan, Policy, Request, serve
except ImportError:  # Without the package, `unet_lines.py` beside this file does as well.
    from unet_lines import Json, Plan, Policy, Request, serve  # type: ignore[assignment]

# A round closes this long before its first bidder's ETA, which leaves time to book them all.
BOOKING_S = 10.0
HIGH_BID = 5.0


def bid(request: Request) -> float:
    """A request with an empty cell bids nothing."""
    return float(request.columns.get("bid", 0))


class Auction(Policy):
    def __init__(self) -> None:
        self.bidders: list[Request] = []
        self.prices: dict[int, float] = {}

    def on_request(self, request: Request) -> None:
        if not self.bidders:
            self.set_timer(max(0, request.eta_s - BOOKING_S - self.now_s), "close")
        self.bidders.append(request)

    def on_timer(self, body: Json) -> None:
        ranked = sorted(self.bidders, key=bid, reverse=True)
        self.bidders = []
        next_bids = [*map(bid, ranked[1:]), 0.0]
        for request, price in zip(ranked, next_bids, strict=True):
            self.prices[request.flight] = price
            self.serve(request.flight)

    def on_cleared(self, request: Request, plan: Plan) -> None:
        price = self.prices.pop(request.flight)
        self.add("revenue", price)
        self.invariant("nobody pays over its bid", request.flight, price <= bid(request))
        bidder = "high" if bid(request) >= HIGH_BID else "low"
        self.observe(f"{bidder}_bid_delay_s", plan.start_s - request.eta_s)


if __name__ == "__main__":
    serve(policy=Auction)
