"""Choosing nodes: by name, around a point, and apart from the rest."""

import heapq
import re
from collections import defaultdict
from numbers import Integral, Real
from typing import Any

import networkx as nx
import numpy as np

from ..messages import Notes, counted, listed, quoted
from ..tables.fields import tidy
from .positions import Coordinates, in_space

STRAY_SHARE = 0.1
STRAY_FACTOR = 10.0
STRAY_LEAST_M = 5000.0
"""Strays are a few nodes that lie many times further from the centre than all the others."""


def called(graph: nx.Graph, node: Any) -> str:
    """A node as the user knows it: a numbered one also by its name."""
    name = graph.nodes[node].get("name", graph.nodes[node].get("label", node))
    return quoted(node) if str(name) == str(node) else f"{quoted(node)} ({quoted(name)})"


def find_nodes(graph: nx.Graph, option: str, wanted: Any) -> list[Any]:
    """The nodes that an option names by id, label or name: one, or a list."""
    by_label = defaultdict(list)
    for node, attributes in graph.nodes.items():
        labels = (attributes[key] for key in ("label", "name") if key in attributes)
        for label in {tidy(str(label)).casefold() for label in labels}:
            by_label[label].append(node)
    by_name = by_label | {tidy(str(node)).casefold(): [node] for node in graph}
    is_list = isinstance(wanted, list | tuple | set | range) and wanted not in graph
    found = []
    for name in wanted if is_list else [wanted]:
        nodes = [name] if name in graph else by_name.get(tidy(str(name)).casefold(), [])
        if len(nodes) != 1:
            cause = "several nodes are" if nodes else "no node is"
            choices = listed(called(graph, node) for node in nodes or graph)
            raise ValueError(f"{option}: {cause} called {quoted(name)}; choose from {choices}")
        found += nodes
    return found


def require_count(nearest: object, around: object) -> None:
    if nearest is None and around is not None:
        raise ValueError("around needs nearest, the number of nodes to keep")
    is_count = isinstance(nearest, Integral) and not isinstance(nearest, bool) and int(nearest) > 0
    if nearest is not None and not is_count:
        raise ValueError(f"nearest must be a whole number above 0, not {quoted(nearest)}")


def as_point(around: Any) -> np.ndarray | None:
    """Two numbers, in a sequence or as text like "45.46, 9.19". Anything else names a node."""
    if isinstance(around, str) and re.fullmatch(r"\s*-?\d+\.?\d*\s*,\s*-?\d+\.?\d*\s*", around):
        return np.array(around.split(","), float)
    if not isinstance(around, list | tuple | np.ndarray):
        return None
    if len(around) != 2 or not all(isinstance(it, Real) and abs(float(it)) < 1e12 for it in around):
        raise ValueError(f"around must be a node or two coordinates, not {quoted(around)}")
    return np.array(around, float)


def distances_m(points: np.ndarray, in_degrees: bool, point: np.ndarray | None) -> np.ndarray:
    """In a straight line from `point`, or else from the points' median."""
    if point is not None and in_degrees and abs(point[0]) > 90:
        raise ValueError(f"around is a latitude and then a longitude, and {point[0]:g} is too high")
    places = in_space(points, in_degrees)
    centre = np.nanmedian(places, axis=0) if point is None else in_space(point[None], in_degrees)
    return np.linalg.norm(places - centre, axis=1)


def keep_nearest(
    graph: nx.Graph, coordinates: Coordinates, count: int, around: Any, notes: Notes
) -> None:
    """Cut the graph to the `count` nodes around a point. Linked nodes stay connected."""
    point = None if around in graph else as_point(around)
    if point is None and around is not None:
        point = coordinates.points.get(find_nodes(graph, "around", around)[0])
    if not coordinates.points or (point is None and around is not None):
        raise ValueError("nearest needs the coordinates of the nodes, and of the one in around")
    nodes, points = coordinates.of(graph)
    away_m = dict(zip(nodes, distances_m(points, coordinates.in_degrees, point), strict=True))
    ranked = sorted(graph, key=lambda node: away_m.get(node, np.inf))
    kept = _grown(graph, ranked, count) if graph.number_of_edges() else set(ranked[:count])
    reach_km = max(away_m.get(node, 0) for node in kept) / 1e3
    centre = "their centre" if around is None else quoted(around)
    notes.read(f"kept {len(kept):,} of {len(graph):,} nodes, within {reach_km:,.1f} km of {centre}")
    width_m = 2 * distances_m(points, coordinates.in_degrees, None).max()
    if away_m[ranked[0]] > max(width_m, STRAY_LEAST_M):
        notes.assume(
            f"the nearest node is {away_m[ranked[0]] / 1e3:,.0f} km from {centre}: around is "
            + ("a latitude and then a longitude" if coordinates.in_degrees else "x and y in metres")
        )
    graph.remove_nodes_from([node for node in ranked if node not in kept])


def _grown(graph: nx.Graph, ranked: list[Any], count: int) -> set[Any]:
    """From the first node, always on to the best-ranked neighbour."""
    rank = {node: i for i, node in enumerate(ranked)}
    kept: set[Any] = set()
    frontier = [0]
    while frontier and len(kept) < count:
        if (node := ranked[heapq.heappop(frontier)]) not in kept:
            kept.add(node)
            for neighbour in graph[node]:
                heapq.heappush(frontier, rank[neighbour])
    return kept


def settle_strays(graph: nx.Graph, coordinates: Coordinates, drop: bool, notes: Notes) -> None:
    """A far node is often a mistyped coordinate, and it empties the map between it and the rest."""
    nodes, points = coordinates.of(graph)
    if len(nodes) < 5:
        return
    away_m = distances_m(points, coordinates.in_degrees, None)
    ordered_m = np.sort(away_m)[-1 - max(1, int(STRAY_SHARE * len(nodes))) :]
    leaps = ordered_m[1:] > np.maximum(STRAY_FACTOR * ordered_m[:-1], STRAY_LEAST_M)
    if not leaps.any():
        return
    rest_m, first_m = ordered_m[leaps.argmax() :][:2]
    strays = [node for node, distance_m in zip(nodes, away_m, strict=True) if distance_m > rest_m]
    noun = "node" if graph.number_of_edges() else "site"
    which = (
        f"{noun} {listed((called(graph, node) for node in strays), 5)}, "
        f"{first_m / 1e3:,.0f} km or more from the centre, where the other "
        f"{counted(len(nodes) - len(strays), noun)} lie within {rest_m / 1e3:,.1f} km"
    )
    if drop:
        graph.remove_nodes_from(strays)
        notes.read(f"dropped {which}")
    else:
        notes.assume(f"kept stray {which} (set strays to 'drop', or to 'keep')")
