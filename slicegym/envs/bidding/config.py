"""The parameters of the bidding game."""

from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar, Literal, Self, cast, get_args

import numpy as np
from pydantic import Field, field_validator, model_validator

from ...support.errors import unknown
from ..config import EnvConfig

SLICES = ("guaranteed_0", "guaranteed_1", "elastic_0", "elastic_1")
GUARANTEED = np.array([True, True, False, False])

Population = Literal["clustered", "uniform", "aligned", "orthogonal", "mixed"]
UserSplit = Literal["minimum-first", "weights", "equal"]
RivalPolicy = Callable[[np.ndarray], Any] | Path


def _callable_or_path(policy: Any) -> RivalPolicy:
    if callable(policy):
        return policy
    if policy and isinstance(policy, str | PathLike):
        return Path(policy).expanduser()
    raise ValueError(f"expected a run folder, an agent file or a callable, not {policy!r}")


class BiddingConfig(EnvConfig):
    """User counts and `elastic_share` are for `sites` three-sector sites.

    With a topology of your own they are scaled to keep the same amounts per cell. `load` multiplies
    the users and leaves every slice's guarantees and budget as they were.
    """

    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "small": {
            "sites": 3,
            "guaranteed_users": 40,
            "elastic_users": 63,
            "elastic_share": 2.4,
            "periods": 20,
        },
        "paper": {"rounds": 7},
        "large": {
            "sites": 190,
            "guaranteed_users": 2500,
            "elastic_users": 4000,
            "elastic_share": 150.0,
        },
    }

    sites: int = Field(19, ge=1, le=400)
    site_spacing_m: float = Field(20.0, ge=10, le=5000)
    """A lone site has no spacing, and covers the ground that it would at 500 m."""
    bandwidth_mhz: float = Field(20.0, ge=1, le=400)
    """Of every cell that the topology gives none."""
    shadowing_db: float = Field(8.0, ge=0, le=16)

    population: Population = "clustered"
    """How users move: as in Fig. 1 (`clustered`), or one of the four scenarios of Section V-C."""
    guaranteed_users: int = Field(250, ge=1, le=100_000)
    """In each of the two guaranteed slices, before `load`."""
    elastic_users: int = Field(400, ge=1, le=100_000)
    """In each of the two elastic slices, before `load`."""
    speed_mps: float = Field(1.5, ge=0.1, le=50)
    minimum_rate_mbps: float = Field(0.2, ge=0.01, le=100)
    """γ_u of a guaranteed slice's users."""

    elastic_share: float = Field(15.0, ge=0.001, le=10_000)
    """e^v, the budget of each elastic slice."""
    outage_target: float = Field(0.01, ge=1e-6, le=0.5)
    """P_max, which guaranteed shares are dimensioned for."""
    guarantee_limit: float = Field(0.95, ge=0.01, le=1)
    """The most of one cell that may be promised. Guarantees beyond it are scaled down."""

    mechanism: Literal["greet", "proportional", "reservation"] = "greet"
    """`proportional` is GREET without guarantees. `reservation` pays no heed to bids."""
    user_split: UserSplit = "minimum-first"
    """How a slice divides its share of a cell. `split=` takes these values too."""
    agent_slice: int = Field(0, ge=0, lt=len(SLICES))
    """0 and 1 are guaranteed; 2 and 3 are elastic."""
    rivals: Literal["greet", "scpf"] = "greet"
    safe_bids: bool = False
    """GREET, in any seat, bids at least each cell's need up to its guarantee."""
    rival_policy: RivalPolicy | dict[str, RivalPolicy] | None = None
    """Replaces `rivals`: a run folder, an agent file, or a callable from observation to action.

    A mapping from slices' names to these replaces it in those seats only.
    """
    updates: Literal["round-robin", "simultaneous", "asynchronous"] = "round-robin"

    periods: int = Field(60, ge=1, le=5000)
    """How many times an episode's users move."""
    period_s: float = Field(10.0, ge=1, le=600)
    rounds: int = Field(1, ge=1, le=100)
    """Steps of bidding in each period. Only the last one's bids are served and rewarded."""

    fairness: float = Field(1.0, ge=0.1, le=4)
    """α of the users' α-fair utility."""
    rate_floor_mbps: float = Field(0.001, ge=1e-6, le=1)
    """A user's rate above its minimum counts as at least this, which keeps utility finite."""
    outage_penalty: float = Field(10.0, ge=0, le=1e6)
    """What a period costs if all of a slice's users are in outage."""

    @model_validator(mode="before")
    @classmethod
    def _route_split(cls, fields: Any) -> Any:
        """`split` also names a split of the seeds, so its value tells which is meant."""
        if isinstance(fields, dict) and fields.get("split") in get_args(UserSplit):
            if fields.get("user_split", fields["split"]) != fields["split"]:
                raise ValueError("split and user_split name different rules; give only one")
            return fields | {"split": None, "user_split": fields["split"]}
        return fields

    @field_validator("rival_policy", mode="before")
    @classmethod
    def _read_rivals(cls, policy: Any) -> Any:
        if not isinstance(policy, Mapping):
            return None if policy is None else _callable_or_path(policy)
        for name in policy.keys() - set(SLICES):
            raise unknown("slice", name, SLICES)
        return {name: _callable_or_path(each) for name, each in policy.items()}

    @classmethod
    def resolve(
        cls,
        env_name: str,
        preset: str | None = None,
        scenario: str | PathLike[str] | None = None,
        **keywords: Any,
    ) -> Self:
        """A `rival_policy` that the scenario names is a path from the scenario's folder."""
        config = super().resolve(env_name, preset, scenario, **keywords)
        if not scenario or "rival_policy" in keywords or not config.rival_policy:
            return config
        folder, given = Path(scenario).expanduser().absolute().parent, config.rival_policy
        if isinstance(given, dict):
            given = {name: folder / cast(Path, each) for name, each in given.items()}
        elif isinstance(given, Path):
            given = folder / given
        return config.model_copy(update={"rival_policy": given})

    @property
    def rival_policies(self) -> dict[int, RivalPolicy]:
        """`rival_policy` by the number of each rival that plays one."""
        given = {} if self.rival_policy is None else self.rival_policy
        named = given if isinstance(given, dict) else dict.fromkeys(SLICES, given)
        rivals = (v for v in range(len(SLICES)) if v != self.agent_slice)
        return {v: named[SLICES[v]] for v in rivals if SLICES[v] in named}

    @property
    def adaptive(self) -> np.ndarray:
        """Per slice, whether its users gain from more than their minimum rate (φ_u > 0)."""
        return np.array([True, self.population != "mixed", True, True])
