"""`spread`: of its four shortest routes, a flight takes the one whose busiest street is least used."""

from collections import Counter
from itertools import pairwise

try:
    from unet import Policy, Request, Route, serve
except ImportError:  # Without the package, `unet_lines.py` beside this file does as well.
    from unet_lines import Policy, Request, Route, serve  # type: ignore[assignment]


class Spread(Policy):
    def __init__(self) -> None:
        self.used: Counter[tuple[str, str]] = Counter()

    def on_routes(self, request: Request) -> list[Route]:
        routes = self.shortest_routes(request, 4)
        routes.sort(key=lambda route: max(self.used[edge] for edge in pairwise(route.nodes)))
        for route in routes[:1]:
            self.used.update(pairwise(route.nodes))
        return routes[:1]


if __name__ == "__main__":
    serve(policy=Spread)
