"""The Broker's parameters. Symbols are those of the paper's Table II."""

from typing import Annotated, Literal, Self, TypeVar

from pydantic import Field, model_validator

from ..config import EnvConfig

DEADLINE_TICKS = (1, 5, 10, 15, 30, 100)
"""T^(k) of the six traffic classes, in Table I's proportions."""

MAX_REQUESTS = 10_000

Share = Annotated[float, Field(gt=0, le=0.5)]
Seconds = Annotated[float, Field(gt=0)]
Count = Annotated[int, Field(ge=1, le=100)]
Weight = Annotated[float, Field(ge=0)]
ByClass = tuple[Weight, Weight, Weight, Weight, Weight, Weight]


class SlicesConfig(EnvConfig):
    """The cells, tenants, traffic and requests of both brokers."""

    sites: int = Field(7, ge=1, le=1000)
    """|B|, with three sectors each."""
    site_spacing_m: float = Field(250.0, ge=10, le=100_000)
    resource_blocks: int = Field(200, ge=20, le=100_000)
    """Θ: each cell's capacity, and what request sizes are shares of."""

    tenants: int = Field(10, ge=1, le=200)
    users_per_tenant: int = Field(100, ge=1, le=10_000)
    spread: float = Field(1.0, gt=0, le=1)
    """γ: the share of cells in which a tenant's users have their hotspots."""
    speed_mps: float = Field(1.5, gt=0, le=100)

    windows: int = Field(6, ge=1, le=1000)
    window_s: Seconds = 7200.0
    """T_FUTURE."""
    history_s: Seconds = 14_400.0
    """Traffic seen before the first window."""
    slot_s: Seconds = 200.0
    """The grain of demand, forecasts and bookings."""
    tick_s: Seconds = 10.0
    """The grain of the scheduler, and the shortest deadline."""

    request_share: tuple[Share, Share] = (0.05, 0.25)
    """The range of R / Θ."""
    request_s: tuple[Seconds, Seconds] = (1000.0, 3600.0)
    """The range of L."""
    class_weights: ByClass = (1, 1, 1, 1, 1, 1)
    price_sigma: float = Field(0.4, ge=0, le=2)
    """Log-normal spread of the price per resource block and second."""

    mean_usage: float = Field(0.6, gt=0, le=1)
    """How much of its request a tenant uses on average, before the cap at the request."""
    season_s: Seconds = 1800.0
    """W_S."""
    season_amplitude: float = Field(0.3, ge=0, le=0.75)
    noise_sigma: float = Field(0.08, ge=0, le=1)
    level_shift_sigma: float = Field(0.25, ge=0, le=1)
    burst_share: float = Field(0.08, ge=0, le=0.5)
    """The share of time that a tenant spends in a burst."""
    burst_factor: float = Field(1.8, ge=1, le=10)

    def slots(self, seconds: float) -> int:
        return max(1, round(seconds / self.slot_s))

    @property
    def window_slots(self) -> int:
        return self.slots(self.window_s)

    @property
    def ticks_per_slot(self) -> int:
        return round(self.slot_s / self.tick_s)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for name, value in self:
            if isinstance(value, tuple) and len(value) == 2 and value[0] > value[1]:
                raise ValueError(f"{name}: the range {value[0]} to {value[1]} runs backwards")
        if self.window_slots > 1000:
            raise ValueError("window_s: at most 1,000 times slot_s")
        if not 1 <= self.ticks_per_slot <= 100_000 or not _whole(self.slot_s / self.tick_s):
            raise ValueError("tick_s: must divide slot_s into 1 to 100,000 whole ticks")
        if self.slots(self.season_s) < 2:
            raise ValueError("season_s: at least twice slot_s")
        if self.slots(self.history_s) < 2 * self.slots(self.season_s):
            raise ValueError("history_s: forecasts need at least twice season_s")
        if not any(self.class_weights):
            raise ValueError("class_weights: at least one must be above zero")
        return self


SlicesT = TypeVar("SlicesT", bound=SlicesConfig)


class BrokerConfig(SlicesConfig):
    presets = {  # noqa: RUF012
        "small": {
            "sites": 2,
            "tenants": 4,
            "users_per_tenant": 40,
            "windows": 2,
            "requests_per_tenant": (6, 10),
        },
        "paper": {"level_shift_sigma": 0.0, "burst_share": 0.0, "price_sigma": 0.0},
        "large": {"sites": 70, "users_per_tenant": 1000},
    }

    control: Literal["compact", "start", "full"] = "compact"  # type: ignore[assignment]
    """`start` is the discrete part of `full`: it picks the start, and books nothing."""

    requests_per_tenant: tuple[Count, Count] = (3, 6)
    """The range in one window, before `load` multiplies it."""
    penalty: float = Field(10.0, ge=0)
    """The cost of traffic that misses its deadline, in mean prices of the same resources."""

    @model_validator(mode="after")
    def _windows_hold_their_requests(self) -> Self:
        requests = self.load * self.tenants * self.requests_per_tenant[1]
        if requests > MAX_REQUESTS:
            raise ValueError(
                f"load, tenants and requests_per_tenant give up to {requests:,.0f} requests a "
                f"window; the limit is {MAX_REQUESTS:,}"
            )
        if self.request_s[1] > self.window_s:
            raise ValueError("request_s: a request must not outlast window_s")
        return self


def _whole(ratio: float) -> bool:
    return abs(ratio - round(ratio)) < 1e-9
