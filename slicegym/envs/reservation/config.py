"""The parameters of Reservation."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ...network.compute.chains import PAPER_SLICE_TYPES, SliceType
from ...network.traffic.guarantees import Uncertainty, bookable_share
from ..config import EnvConfig

MAX_ARRIVALS = 1000
MAX_REQUESTS = 200_000


class ReservationConfig(EnvConfig):
    presets = {  # noqa: RUF012
        "small": {"slots": 6},
        "paper": {"arrivals_per_slot": 2.0, "price_sigma": 0.0},
        "large": {"regions": 20, "arrivals_per_slot": 40.0},
    }

    slots: int = Field(32, ge=1, le=10_000)
    """The slots in which requests arrive. The episode ends when all have been answered."""
    regions: int = Field(2, ge=1, le=100)
    """The fat tree's regional nodes, each above 2 edge nodes and 4 leaves."""

    arrivals_per_slot: float = Field(4.0, gt=0, le=MAX_ARRIVALS)
    """μ, before `load`."""
    premium_share: float = Field(0.25, ge=0, le=1)
    max_lead_slots: int = Field(6, ge=1, le=48)
    """A slice starts 1 to this many slots after the one in which it is requested."""
    max_lifetime_slots: int = Field(3, ge=1, le=12)
    processing_share: float = Field(0.1, ge=0, lt=1)
    """ε: the end of each slot, in which requests are processed."""

    slice_types: tuple[SliceType, ...] = Field(PAPER_SLICE_TYPES, min_length=1, max_length=16)
    varying_pattern: tuple[Annotated[float, Field(ge=0.01, le=1)], ...] = Field(
        (0.5, 1.0, 0.5), min_length=1
    )
    """p_{s,k}: the chance that a user is active, slot by slot. Longer slices repeat it."""
    demand_cv: float = Field(0.1, ge=0.001, le=1)
    """The standard deviation of a user's demand, as a share of its mean."""
    demand_correlation: float = Field(0.0, ge=0, le=0.95)
    """Between any two components of a user's demand, in Γ of (4)."""
    independent_users: bool = False
    """Scales the variance of η users by η, where (9) scales it by η²."""

    background_mean: float = Field(0.2, ge=0, lt=1)
    background_std: float = Field(0.05, gt=0, lt=1)
    """Both are shares of each capacity."""
    impact_probability: float = Field(0.1, ge=1e-9, le=0.5)
    """The limit of (29) and (30)."""

    resource_cost: float = Field(1.0, ge=0, le=1e6)
    """c_n and c_b of (41)."""
    node_cost: float = Field(10.0, ge=0, le=1e6)
    """c_f of (42)."""
    adaptation_cost: float = Field(20.0, ge=0, le=1e6)
    """c_a of (44)."""
    cost_weight: float = Field(2e-4, ge=0, le=1e6)
    """What a unit of cost takes from the reward."""
    premium_value: float = Field(3.0, gt=0, le=1e6)
    """The mean value of a Premium slice per slot. A Standard slice's is 1."""
    price_sigma: float = Field(1.0, ge=0, le=3)
    """The spread of the log-normal factor on each request's value."""

    @property
    def uncertainty(self) -> Uncertainty:
        return Uncertainty(self.demand_cv, self.demand_correlation, self.independent_users)

    @property
    def bookable_share(self) -> float:
        return bookable_share(self.background_mean, self.background_std, self.impact_probability)

    @model_validator(mode="after")
    def _is_of_a_workable_size(self) -> Self:
        if self.slots * self.arrivals_per_slot * self.load > MAX_REQUESTS:
            raise ValueError(f"slots × arrivals_per_slot × load is over {MAX_REQUESTS} requests")
        return self
