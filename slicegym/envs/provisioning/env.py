"""Provisioning: size and place each slice's core for an hour, before its demand is known."""

from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from ...seeds import Split
from ..actions import unit_box
from ..base import Outcome, SliceEnv
from ..layout import Layout
from .config import ProvisioningConfig
from .placement import (
    TOLERANCE,
    Placement,
    costs,
    is_feasible,
    mean_hops,
    observed_latency,
    staying_put,
)
from .rnsr import serve
from .search import place
from .substrate import CONTROL_PLANE, USER_PLANE, Substrate
from .view import MOST_PROVISION, ProvisioningView, placement_of, provision_of
from .world import HISTORY_HOURS, Ground, Hour, World, rows_per_hour


class Record(NamedTuple):
    """How one hour went. Arrays with minutes are minute × slice."""

    placement: Placement
    scaled_back: bool
    invalid: bool
    """Whether a full action's own placement was infeasible."""
    offered: np.ndarray
    served: np.ndarray
    latency_ms: np.ndarray
    """With a last axis for the plane."""
    violated: np.ndarray
    peak_link_utilisation: float
    moves: int
    cost: float


class ProvisioningEnv(SliceEnv[ProvisioningConfig]):
    """Size and place each slice's core functions for an hour, before its demand is known.

    One step is one hour. docs/environments/provisioning.md is the manual.
    """

    name = "provisioning"
    config_class = ProvisioningConfig
    viewer = "slicegym.envs.provisioning.viewer"
    action_entities = "slices"

    def _build(self) -> tuple[Layout, gym.Space]:
        config, slices = self.config, len(self.config.slices)
        if config.trace is not None:
            rows = (HISTORY_HOURS + config.hours) * rows_per_hour(config.trace)
            config.trace.require(rows, f"hours={config.hours} and {HISTORY_HOURS} more of history")
        self.substrate = Substrate(config)
        self.ground = Ground(self.substrate)
        self._usual_users = np.array([config.load * service.users for service in config.slices])
        layout = Layout(slices=(slices, 12), core=(3,))
        return layout, unit_box(slices if config.control == "compact" else 7 * slices)

    def _begin(self, rng: np.random.Generator, split: Split) -> None:
        self.world = World(self.config, self.ground, rng, split)
        past = [self.world.next_hour() for _ in range(HISTORY_HOURS)]
        self._past_users = np.array([hour.users.sum(axis=2) for hour in past], float)
        self._past_forecasts = np.array([hour.forecast for hour in past])
        self._hosts = np.full((len(self.config.slices), 3), -1)
        self.records: list[Record] = []
        self.played = past[-1]
        self._open(self.world.next_hour())

    def _open(self, hour: Hour) -> None:
        self.coming = hour
        self._hops = mean_hops(hour.shares, self.substrate.tables)

    def _apply(self, action: Any) -> Outcome:
        config, substrate, hour = self.config, self.substrate, self.coming
        tables = substrate.tables
        wanted = provision_of(action, hour.forecast)
        placement = (
            placement_of(action, hour.forecast, tables) if len(action) > len(wanted) else None
        )
        invalid = placement is not None and not is_feasible(placement, tables)
        if placement is None or invalid:
            placement = place(wanted, self._hops, self._hosts, tables)

        at_gnbs = serve(
            hour.users,
            placement.users,
            substrate.radio_users,
            substrate.blocks_per_user,
            substrate.blocks,
            config.radio_cost,
            config.radio_cost_weight,
        )
        offered, served = hour.users.sum(axis=2), at_gnbs.sum(axis=2)
        latency_ms, peak = observed_latency(at_gnbs, placement, tables)
        latency_ms += substrate.processing_ms
        late = (latency_ms > substrate.limit_ms + 2 * TOLERANCE).any(axis=2)
        violated = late | (served < offered - TOLERANCE)

        servers, bandwidth, moves = costs(placement, self._hops, self._hosts, tables)
        per_minute = served.sum(axis=0) / config.minutes
        radio = config.radio_cost * (per_minute @ substrate.blocks_per_user)
        charges = {"servers": servers, "bandwidth": bandwidth, "radio": radio, "moves": moves}
        self.records.append(
            Record(
                placement,
                scaled_back=placement.users[0] < wanted[0],
                invalid=invalid,
                offered=offered,
                served=served,
                latency_ms=latency_ms,
                violated=violated,
                peak_link_utilisation=peak,
                moves=int((placement.hosts != self._hosts).sum()) if self.records else 0,
                cost=sum(charges.values()),
            )
        )
        self._hosts, self.played = placement.hosts, hour
        self._past_users = np.concatenate([self._past_users[1:], offered[None]])
        self._past_forecasts = np.concatenate([self._past_forecasts[1:], hour.forecast[None]])
        self._open(self.world.next_hour())
        rewards = {name: -config.cost_weight * charge for name, charge in charges.items()}
        return Outcome(
            {"served": per_minute.sum(), **rewards},
            cost=np.count_nonzero(violated) / violated.size,
            last=len(self.records) == config.hours,
        )

    def _observe(self) -> np.ndarray:
        tables, hour = self.substrate.tables, self.coming
        means = self._past_users.mean(axis=1) + 0.5
        errors = np.log(means / self._past_forecasts)
        spreads = self._past_users.std(axis=1) / means
        provision = self.records[-1].placement.users if self.records else hour.forecast
        within_caps = np.minimum(hour.shares, self.substrate.radio_users / hour.forecast[:, None])
        price, headroom = staying_put(hour.forecast, self._hosts, self._hops, tables)
        slices = [
            2 * np.log(hour.forecast / self._usual_users),
            *(3 * errors),
            *(3 * spreads - 1),
            2 * np.log(means[-1] / hour.forecast),
            2 * np.log(provision / hour.forecast),
            5 * (1 - within_caps.sum(axis=1)),
            4 * self.config.cost_weight * price - 1,
            2 * np.log(np.minimum(headroom, MOST_PROVISION)),
            np.isfinite(tables.budget_ms).any(axis=1),
            3 * hour.forecast / tables.server_users.max(),
        ]
        core_users = tables.server_users.sum() / 3
        core = [
            2 * hour.forecast.sum() / core_users - 1,
            2 * (hour.forecast @ np.exp(errors[-1])) / core_users - 1,
            bool(self.records) and self.records[-1].scaled_back,
        ]
        return self.layout.pack(slices=np.array(slices).T, core=core)

    def view(self) -> ProvisioningView:
        return ProvisioningView(
            hour=len(self.records),
            forecast=self.coming.forecast,
            survey_m=self.coming.survey_m,
            shares=self.coming.shares,
            past_users=self._past_users,
            past_forecasts=self._past_forecasts,
            hosts=self._hosts,
        )

    def _metrics(self) -> dict[str, float]:
        def each_hour(field: str) -> np.ndarray:
            return np.array([getattr(record, field) for record in self.records])

        offered, served = (each_hour(field).sum(axis=(0, 1)) for field in ("offered", "served"))
        latency_ms = each_hour("latency_ms")
        late = (latency_ms > self.substrate.limit_ms + 2 * TOLERANCE).any(axis=3)
        metrics = {
            "offered": offered.sum(),
            "served_share": served.sum() / offered.sum() if offered.any() else 1.0,
            "violation_rate": each_hour("violated").mean(),
            "late_rate": late.mean(),
            "cost_per_hour": each_hour("cost").mean(),
            "moves": each_hour("moves").sum(),
            "scaled_back_hours": each_hour("scaled_back").sum(),
            "invalid_placements": each_hour("invalid").sum(),
            "peak_link_utilisation": each_hour("peak_link_utilisation").max(),
        }
        mean_ms = latency_ms.mean(axis=(0, 1))
        for k, service in enumerate(self.config.slices):
            name = service.name.lower()
            metrics[f"{name}_acceptance"] = served[k] / offered[k] if offered[k] else 1.0
            metrics[f"{name}_user_plane_ms"] = mean_ms[k, USER_PLANE]
            metrics[f"{name}_control_plane_ms"] = mean_ms[k, CONTROL_PLANE]
        return metrics
