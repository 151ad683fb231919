"""Giving every node a position in metres."""

from typing import Any

import networkx as nx
import numpy as np

from ..messages import Notes, counted

EARTH_RADIUS_M = 6_371_000.0
SPACING_M = 500.0
"""Between neighbours, where the input gives no scale."""
SMALLEST_MAP_M = 50.0
GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def given_positions(graph: nx.Graph, notes: Notes) -> dict[Any, np.ndarray]:
    """Positions in metres, from the one kind of coordinates that the input is best served by."""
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
        return dict(zip(degrees, project(np.array(list(degrees.values()))), strict=True))
    if metres or not plain:
        return metres
    extent = np.ptp(list(plain.values()), axis=0).max()
    if not 0 < extent < SMALLEST_MAP_M:
        notes.assume("took x and y for metres (name them x_m and y_m)")
        return plain
    width_m = SPACING_M * np.sqrt(len(plain))
    notes.assume(
        f"x and y span only {extent:.3g}: scaled them to {width_m:,.0f} m "
        "(name them x_m and y_m, or longitude and latitude)"
    )
    return {node: point * width_m / extent for node, point in plain.items()}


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
