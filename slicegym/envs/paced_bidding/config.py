"""The parameters of the paced game, beyond Bidding's."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field, field_validator

from ..bidding.config import SLICES, BiddingConfig

Hour = Annotated[float, Field(ge=0, le=24)]


class PacedBiddingConfig(BiddingConfig):
    """Each period pays a slice its Bidding budget as income. User counts are the busy hour's."""

    presets: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "small": {
            **BiddingConfig.presets["small"],
            "periods": 24,
            "period_s": 3600.0,
            "bank_incomes": 3.0,
            "load_correlation": 0.65,
        },
        "large": BiddingConfig.presets["large"],
    }

    sizing: Literal["preset", "network"] = "network"
    mechanism: Literal["greet", "proportional"] = "greet"
    safe_bids: bool = True
    updates: Literal["simultaneous"] = "simultaneous"
    rounds: Literal[1] = 1
    periods: int = Field(96, ge=1, le=5000)
    period_s: float = Field(900.0, ge=600, le=21_600)
    """Long enough for users' places to be drawn afresh."""

    bank_incomes: float = Field(12.0, ge=0, le=100)
    """The most that a slice can save."""
    peak_hours: tuple[Hour, Hour, Hour, Hour] = (13.0, 20.0, 15.0, 21.0)
    """Each slice's. A trace replaces this and the three fields below."""
    daily_swing: float = Field(0.7, ge=0, le=1)
    """The amplitude of the daily cosine, over its mean."""
    load_sigma: float = Field(0.25, ge=0, le=2)
    """Of the log-normal noise on each slice's share of active users."""
    load_correlation: float = Field(0.9, ge=0, le=1)
    """Of that noise, from one period to the next."""

    @field_validator("peak_hours", mode="before")
    @classmethod
    def _one_for_each_slice(cls, hours: Any) -> Any:
        if np.shape(hours) != (len(SLICES),):
            raise ValueError(f"expected {len(SLICES)} hours, one for each slice, not {hours!r}")
        return hours
