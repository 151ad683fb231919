"""The keywords that Activation and Reconfiguration have in common."""

import math
from typing import Any, ClassVar, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, PrivateAttr, model_validator

from ..config import EnvConfig

MOST_USERS = 20_000
MOST_ACCESS_POINTS = 2_000


class Party(BaseModel):
    """A slice or a tenant, with the least that must be reserved for it: (3) and (4)."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    min_rate_mbps: float = Field(default=0.0, ge=0, le=1e7)
    min_bandwidth_mhz: float = Field(default=0.0, ge=0, le=1e7)

    def resized(self, size: float, spectrum: float) -> Self:
        """With rates times `size`, and bandwidth times `spectrum`."""
        rate, bandwidth = size * self.min_rate_mbps, spectrum * self.min_bandwidth_mhz
        return self.model_copy(update={"min_rate_mbps": rate, "min_bandwidth_mhz": bandwidth})


class Tenant(Party):
    weight: float = Field(default=1.0, ge=0.01, le=100)
    """ψ."""


class Slice(Party):
    users: int = Field(default=40, ge=1, le=MOST_USERS)
    tenant: int = Field(default=0, ge=0)
    """An index into `tenants`."""
    log_demand: float = Field(default=2.5, ge=-3, le=7)
    """E[η]: the mean over users of the mean logarithm of demand in Mbit/s."""
    distribution: Literal["lognormal", "exponential"] = "lognormal"
    """An exponential demand has the mean exp(η)."""
    outage_limit: float = Field(default=0.1, ge=0.001, le=0.9)
    """β in (22). Only Reconfiguration reads it."""

    def resized(self, size: float, spectrum: float) -> Self:
        update = {"log_demand": self.log_demand + math.log(size)}
        return super().resized(size, spectrum).model_copy(update=update)


class BackhaulConfig(EnvConfig):
    lump_sums: ClassVar[tuple[str, ...]] = (
        "revenue_ceiling",
        "activation_cost",
        "startup_cost",
        "reconfiguration_cost",
    )
    """The amounts of money, wherever a subclass has them, that are not prices of a Mbit/s."""
    _unsized: Self | None = PrivateAttr(None)

    slices: tuple[Slice, ...] = Field(min_length=1, max_length=100)
    tenants: tuple[Tenant, ...] = Field(min_length=1, max_length=100)
    copies: int = Field(1, ge=1, le=30)
    """Repeats every slice and tenant."""
    periods: int = Field(ge=1, le=2_000)

    access_points: int = Field(57, ge=1, le=MOST_ACCESS_POINTS)
    """The size of the generated network. A `topology` replaces it."""
    bandwidth_mhz: float = Field(ge=0.1, le=10_000)
    """C_b, wherever a topology gives none."""
    backhaul_scale: float = Field(1.0, ge=0.001, le=1_000)
    """Multiplies every link's capacity C_l."""
    downlinks: int = Field(3, ge=1, le=8)
    """How many access points serve each user, if there are that many."""
    routes: int = Field(1, ge=1, le=4)
    """Backhaul routes to each access point. Above 1, paths share downlinks (Remarks 1 to 4)."""

    edge_snr_db: float = Field(1.0, ge=-20, le=40)
    """Mean SNR at the edge of a cell, before shadowing."""
    path_loss_db_per_decade: float = Field(37.6, ge=10, le=60)
    shadowing_db: float = Field(4.0, ge=0, le=20)
    highest_snr_db: float = Field(30.0, ge=0, le=40)

    demand_sigma: float = Field(0.5, ge=0.1, le=1.5)
    """σ of each user's log-normal demand."""
    user_spread: float = Field(0.3, ge=0, le=1.5)
    """The standard deviation of η among a slice's users."""
    revenue_decay_per_mbps: float = Field(ge=0.001, le=10)
    """With `revenue_ceiling`, a user served x pays φ(x) = ceiling · (1 − exp(−decay · x))."""
    revenue_ceiling: float = Field(90.0, ge=0.01, le=1e6)
    shortfall_penalty: float = Field(10.0, gt=0, le=1e6)
    """The price of each Mbit/s or MHz by which a minimum is missed."""

    statistics: Literal["known", "samples"] = "known"
    """With `samples`, policies and the allocator see draws of demand, not its distribution."""
    samples: int = Field(30, ge=2, le=1_000)
    """Draws for each user and period."""

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        if max(part.tenant for part in self.slices) >= len(self.tenants):
            raise ValueError(f"slices: a tenant index is beyond the {len(self.tenants)} tenants")
        users = self.copies * sum(part.users for part in self.slices)
        if users > MOST_USERS:
            raise ValueError(f"slices: {users} users are more than the limit of {MOST_USERS}")
        if users * self.periods > 2_000_000:
            raise ValueError(f"periods: {self.periods} are too many to hold for {users} users")
        if self.topology is not None:
            self.topology.require_at_most(MOST_ACCESS_POINTS, "cells")
        return self

    def resized(self, size: float, spectrum: float) -> Self:
        """The same problem for a network that carries `size` times the rate.

        Rates and lump sums are multiplied alike, so that every price of a Mbit/s stays as it is.
        Minimum bandwidths are multiplied by `spectrum`.
        """
        update: dict[str, Any] = {"revenue_decay_per_mbps": self.revenue_decay_per_mbps / size}
        for name, value in self:
            if name in self.lump_sums:
                update[name] = size * value
            elif isinstance(value, tuple) and value and isinstance(value[0], Party):
                update[name] = tuple(party.resized(size, spectrum) for party in value)
        config = self.model_copy(update=update)
        config._unsized = self
        return config

    @property
    def is_resized(self) -> bool:
        return self._unsized is not None

    @property
    def size(self) -> float:
        """What `sizing="network"` has multiplied rates and lump sums by."""
        return self.revenue_ceiling / (self._unsized or self).revenue_ceiling

    def as_keywords(self) -> dict[str, Any]:
        return self._unsized.as_keywords() if self._unsized else super().as_keywords()
