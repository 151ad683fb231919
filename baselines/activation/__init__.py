"""Baselines."""

from slicegym.registry import PolicySpec

POLICIES: dict[str, PolicySpec] = {}
