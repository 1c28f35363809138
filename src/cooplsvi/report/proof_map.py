"""Lays out one result's proof: a box for each statement, below everything that cites it."""

from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

from cooplsvi.claims.statements import IMPLIED, foundation, premises

WIDTH, ROW, BOX_WIDTH, BOX_HEIGHT = 350, 54, 64, 30  # in pixels


class Edge(NamedTuple):
    premise: str
    path: str
    implied: bool


class ProofMap(NamedTuple):
    boxes: dict[str, tuple[float, float]]  # centres
    edges: list[Edge]
    height: float


def lay_out(result: str) -> ProofMap:
    statements = sorted(foundation(result))
    links = [(user, premise) for user in statements for premise in premises(user)]

    def depth(statement: str) -> int:
        return max((depth(user) + 1 for user, premise in links if premise == statement), default=0)

    # A line that skips rows gets a place in each, so that it never runs behind a box.
    routes = {
        (user, premise): [
            (premise if row > depth(user) else user, row) for row in range(depth(user), depth(premise) + 1)
        ]
        for user, premise in links
    }
    steps = [step for route in routes.values() for step in pairwise(route)]
    xs, rows = {(result, 0): WIDTH / 2}, 1 + max(map(depth, statements))
    for row in range(1, rows):
        wanted = {
            place: fmean(xs[upper] for upper, lower in steps if lower == place)
            for _, place in steps
            if place[1] == row
        }
        xs |= _spread(wanted)
    edges = [
        Edge(premise, _path([(xs[place], place[1]) for place in route]), user in IMPLIED)
        for (user, premise), route in routes.items()
    ]
    boxes = {name: (xs[name, depth(name)], (depth(name) + 0.5) * ROW) for name in statements}
    return ProofMap(boxes, edges, rows * ROW)


def _spread(wanted: dict[tuple[str, int], float]) -> dict[tuple[str, int], float]:
    """Evenly, in the order of the places above that lead to them."""
    step = WIDTH / max(len(wanted), 4)
    left = (WIDTH - step * (len(wanted) - 1)) / 2
    return {place: left + n * step for n, place in enumerate(sorted(wanted, key=wanted.__getitem__))}


def _path(places: list[tuple[float, int]]) -> str:
    """Straight through each row, and curved between them."""
    path = f"M{places[0][0]:.0f},{(places[0][1] + 0.5) * ROW:.0f}"
    for (above, _), (x, row) in pairwise(places):
        middle, half = row * ROW, (ROW - BOX_HEIGHT) / 2
        path += f"V{middle - half:.0f}C{above:.0f},{middle} {x:.0f},{middle} {x:.0f},{middle + half:.0f}"
    return path
