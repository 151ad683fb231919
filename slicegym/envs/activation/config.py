"""Activation's keywords and presets."""

from collections.abc import Mapping
from typing import Any, ClassVar

from pydantic import Field

from ..backhaul.config import BackhaulConfig, Slice, Tenant

PAPER_LOG_DEMAND = (3.5, 2.5, 2.5, 3.5, 2.5)
"""Scenario 1. Scenario 2 adds 0.5 to each."""


class ActivationConfig(BackhaulConfig):
    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "small": {
            "access_points": 12,
            "slices": tuple(
                Slice(users=12, log_demand=eta, min_rate_mbps=150.0) for eta in (3.3, 2.8, 2.8)
            ),
            "tenants": (Tenant(min_rate_mbps=150.0),),
            "activation_cost": 300.0,
            "startup_cost": 120.0,
            "periods": 8,
        },
        "paper": {
            "slices": tuple(Slice(log_demand=eta, min_rate_mbps=600.0) for eta in PAPER_LOG_DEMAND),
            "tenants": (Tenant(),),
            "periods": 2,
            "growth": 0.5,
            "season_swing": 0.0,
            "regime_swing": 0.0,
            "passing_swing": 0.0,
            "startup_cost": 0.0,
        },
        "large": {"access_points": 570, "copies": 10},
    }

    slices: tuple[Slice, ...] = Field(
        tuple(
            Slice(log_demand=eta, tenant=tenant, min_rate_mbps=600.0)
            for eta, tenant in zip((3.2, 2.7, 2.7, 3.2, 2.7), (0, 0, 0, 1, 1), strict=True)
        ),
        min_length=1,
        max_length=100,
    )
    tenants: tuple[Tenant, ...] = Field(
        (Tenant(min_rate_mbps=600.0), Tenant(weight=1.1)), min_length=1, max_length=100
    )
    periods: int = Field(28, ge=1, le=2_000)
    bandwidth_mhz: float = Field(35.0, ge=0.1, le=10_000)
    revenue_decay_per_mbps: float = Field(0.045, ge=0.001, le=10)

    outage_weight: float = Field(3.0, ge=0.01, le=1_000)
    """θ: the cost of each Mbit/s of expected outage."""
    activation_cost: float = Field(1000.0, ge=0, le=1e9)
    """c_a, paid for each slice in each period that it is on."""
    startup_cost: float = Field(400.0, ge=0, le=1e9)
    """Paid once whenever a slice is switched on."""

    user_sets: int = Field(4, ge=1, le=100)
    """How many equally likely sets of users each slice has."""
    set_share: float = Field(0.9, gt=0, le=1)
    """The chance that a user belongs to any one of its slice's sets."""

    growth: float = Field(0.0, ge=-1, le=1)
    """Added to η with each period. This and the swings are replaced by a `trace`."""
    season_swing: float = Field(0.4, ge=0, le=2)
    """The amplitude in η of a cycle whose peak passes from slice to slice."""
    season_periods: float = Field(14.0, ge=2, le=10_000)
    regime_swing: float = Field(0.3, ge=0, le=2)
    """The standard deviation in η of levels that hold for a geometric time."""
    regime_periods: float = Field(10.0, ge=1, le=10_000)
    passing_swing: float = Field(0.2, ge=0, le=2)
    """The standard deviation in η of noise that lasts one period."""
