"""The parameters of Provisioning."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ...network.compute.substrate import Service
from ..config import EnvConfig

Price = Annotated[float, Field(ge=0, le=1e6)]


PAPER_SLICES = tuple(
    Service(
        name=name,
        users=users,
        user_plane_limit_ms=user_plane_ms,
        control_plane_limit_ms=control_plane_ms,
        blocks_per_user=blocks,
        radio_cap=cap,
        user_plane_mbps=mbps,
    )
    for name, users, user_plane_ms, control_plane_ms, blocks, cap, mbps in (
        ("eMBB", 60, 100, 20, 50, 0.6, 10),
        ("URLLC", 100, 25, 5, 10, 0.2, 2),
        ("mMTC", 160, 300, 60, 5, 0.2, 0.2),
    )
)


class ProvisioningConfig(EnvConfig):
    presets = {  # noqa: RUF012
        "small": {"hours": 4, "minutes": 20},
        "paper": {
            "drift_sigma": 0.0,
            "forecast_sigma": 0.0,
            "burstiness_sigma": 0.0,
            "move_cost": 0.0,
        },
        "large": {
            "regions": 20,
            "max_servers": 10,
            "slices": tuple(s.model_copy(update={"users": 10 * s.users}) for s in PAPER_SLICES),
        },
    }

    hours: int = Field(24, ge=1, le=10_000)
    """Macro-slots in an episode."""
    minutes: int = Field(60, ge=2, le=3600)
    """N_T: micro-slots in each."""
    slices: tuple[Service, ...] = Field(PAPER_SLICES, min_length=1, max_length=12)

    regions: int = Field(2, ge=1, le=100)
    """The built-in tree's second-level servers, each above 2 edge servers and 3 gNBs."""
    max_servers: int = Field(8, ge=1, le=16)
    """VNFs run on a shortlist of at most this many of the network's servers."""
    paths: int = Field(3, ge=1, le=5)
    """The shortest paths between two nodes that a virtual link may take."""
    resources_per_user: tuple[Annotated[float, Field(gt=0, le=1e3)], ...] = Field(
        (0.1, 0.2, 0.4), min_length=3, max_length=3
    )
    """The CPU, GB of storage and GB of memory that each core VNF needs."""
    processing_ms: float = Field(0.5, ge=0, le=1e3)
    """τ of (22), for each VNF on a path, the gNB's included."""
    transmission_ms: float = Field(1.0, ge=0, le=1e3)
    """What a full link adds to its propagation delay: the unit of (20)."""

    burstiness: float = Field(0.25, ge=0, le=2)
    """The coefficient of variation of a slice's intensity from minute to minute."""
    burstiness_sigma: float = Field(0.5, ge=0, le=1.5)
    burstiness_hours: float = Field(8.0, ge=1)
    """Burstiness is scaled by a log-normal factor, which holds this long on average."""
    drift_sigma: float = Field(0.25, ge=0, le=2)
    drift_correlation: float = Field(0.9, ge=0, lt=1)
    """The log of each slice's mean drifts as an AR(1) process. A trace takes its place."""
    forecast_sigma: float = Field(0.2, ge=0, le=2)
    forecast_correlation: float = Field(0.8, ge=0, lt=1)
    """So does the log of the forecast's error."""
    clusters_per_gnb: float = Field(10 / 6, gt=0, le=20)
    cluster_radius: float = Field(0.45, gt=0, le=100)
    """In distances between neighbouring sites: 1.5 km on the built-in network."""
    survey_users: int = Field(64, ge=4, le=4096)
    """The positions, per slice, that are known in advance of each hour."""

    server_cost: Price = 10.0
    """C_j of (10): once for each slice on a server."""
    cpu_costs: tuple[Price, ...] = Field((1.0, 1.5, 2.0), min_length=1)
    """Per CPU, by hops from a gateway. The last holds for all further servers."""
    bandwidth_cost: Price = 0.01
    """Per Mbps and hop: (11)."""
    radio_cost: Price = 1e-5
    """Per PRB: (19)."""
    move_cost: Price = 10.0
    """For each VNF that changes server from one hour to the next."""
    cost_weight: Price = 0.5
    """What a unit of cost takes from the reward, in users."""
    radio_cost_weight: float = Field(0.5, ge=0, lt=1)
    """θ of (43)."""

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        if len({service.name.lower() for service in self.slices}) < len(self.slices):
            raise ValueError("slices must have different names")
        return self
