"""Giving every node a position in metres."""

import math
from collections.abc import Mapping
from typing import Any

import networkx as nx
import numpy as np

from ..messages import Notes, counted

EARTH_RADIUS_M = 6_371_000.0
SPACING_M = 500.0
"""Between neighbours, where the input gives no scale."""
SMALLEST_MAP_M = 50.0
UNITS_M = {"m": 1.0, "km": 1e3}
GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def given_positions(graph: nx.Graph, unit: str | None, notes: Notes) -> dict[Any, np.ndarray]:
    """Positions in metres, from the one kind of coordinates that the input is best served by.

    `unit` is that of `x` and `y`, if the user gave it.
    """
    metres, degrees, plain = (
        {
            node: np.array([attributes[first], attributes[second]])
            for node, attributes in graph.nodes.items()
            if first in attributes and second in attributes
        }
        for first, second in (("x_m", "y_m"), ("latitude", "longitude"), ("x", "y"))
    )
    if len(degrees) > len(metres):
        notes.read("projected latitude and longitude to metres")
        return _projected(degrees)
    if metres or not plain:
        return metres
    if unit in UNITS_M:
        return {node: point * UNITS_M[unit] for node, point in plain.items()}
    points = np.array(list(plain.values()))
    if unit == "degrees" and not _could_be_degrees(points):
        raise ValueError("positions is 'degrees', but x and y are not a longitude and a latitude")
    if _could_be_degrees(points):
        on_earth = _projected({node: point[::-1] for node, point in plain.items()})
        if unit == "degrees" or lengths_agree(graph, on_earth):
            notes.read("projected x and y, as longitude and latitude, to metres")
            return on_earth
        if _lies_like_a_region(points):
            notes.assume("took x and y for longitude and latitude (set positions)")
            return on_earth
    if 0 < np.ptp(points, axis=0).max() < SMALLEST_MAP_M:
        return scale_drawing(plain, notes, " (set positions)")
    notes.assume("took x and y for metres (set positions)")
    return plain


def scale_drawing(points: Mapping[Any, Any], notes: Notes, fix: str = "") -> dict[Any, np.ndarray]:
    """Positions that have no scale, spread so that neighbours are about `SPACING_M` apart."""
    extent = np.ptp(list(points.values()), axis=0).max() or 1.0
    width_m = SPACING_M * np.sqrt(len(points))
    notes.assume(f"the positions are a drawing's: scaled them to span {width_m:,.0f} m{fix}")
    return {node: np.asarray(point) * width_m / extent for node, point in points.items()}


def lengths_agree(graph: nx.Graph, positions_m: Mapping[Any, np.ndarray]) -> bool:
    """Whether the links' `dist`, as km, is about the distance between their ends, or a detour."""
    links = [
        (1e3 * dist, math.dist(positions_m[a], positions_m[b]))
        for a, b, dist in graph.edges(data="dist")
        if dist is not None and a in positions_m and b in positions_m
    ]
    stated_m, straight_m = np.reshape(links, (-1, 2)).sum(axis=0)
    return bool(0.5 * straight_m < stated_m < 3 * straight_m)


def _could_be_degrees(points: np.ndarray) -> bool:
    return bool((np.abs(points) <= (180, 90)).all())


def _lies_like_a_region(points: np.ndarray) -> bool:
    """Drawings and local plans lie around their origin; countries lie far from 0° N, 0° E."""
    nearest = np.clip(0, points.min(axis=0), points.max(axis=0))
    return (points % 1).any() and np.hypot(*nearest) > max(np.ptp(points, axis=0).max(), 5)


def _projected(degrees: Mapping[Any, np.ndarray]) -> dict[Any, np.ndarray]:
    return dict(zip(degrees, project(np.array(list(degrees.values()))), strict=True))


def project(degrees: np.ndarray) -> np.ndarray:
    """Latitudes and longitudes as metres east and north of their centre (azimuthal equidistant)."""
    latitude, longitude = np.radians(degrees).T
    points = np.column_stack(
        [
            np.cos(latitude) * np.cos(longitude),
            np.cos(latitude) * np.sin(longitude),
            np.sin(latitude),
        ]
    )
    x, y, z = points.mean(axis=0)
    tilt, turn = np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)
    east = np.array([-np.sin(turn), np.cos(turn), 0])
    up = np.array([np.cos(tilt) * np.cos(turn), np.cos(tilt) * np.sin(turn), np.sin(tilt)])
    flat = points @ np.column_stack([east, np.cross(up, east)])
    sine = np.linalg.norm(flat, axis=1)
    return (
        EARTH_RADIUS_M * flat * (np.arctan2(sine, points @ up) / np.maximum(sine, 1e-15))[:, None]
    )


def place_nodes(graph: nx.Graph, known: dict[Any, np.ndarray], notes: Notes) -> None:
    """Set `x_m` and `y_m`. Nodes that are not `known` go beside their neighbours, nearest first."""
    if unplaced := len(graph) - len(known):
        notes.assume(
            f"placed {counted(unplaced, 'node')} without coordinates beside their neighbours"
        )
    lengths = [np.hypot(*(known[a] - known[b])) for a, b in graph.edges if {a, b} <= known.keys()]
    offset_m = max(SPACING_M, float(np.median(lengths)) / 4 if lengths else 0)
    placed = dict(known) or {max(graph, key=graph.degree): np.zeros(2)}
    for layer in nx.bfs_layers(graph, list(placed)):
        for node in (node for node in layer if node not in placed):
            beside = np.mean([placed[other] for other in graph[node] if other in placed], axis=0)
            angle = GOLDEN_ANGLE * len(placed)
            placed[node] = beside + offset_m * np.array([np.cos(angle), np.sin(angle)])
    for node, (x_m, y_m) in placed.items():
        graph.nodes[node].update(x_m=float(x_m), y_m=float(y_m))
