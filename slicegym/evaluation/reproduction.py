"""What a paper experiment returns: the paper's claims beside our measurements, and figures."""

from dataclasses import dataclass, field
from typing import Any

from matplotlib.figure import Figure


@dataclass(frozen=True)
class Finding:
    """One row of the comparison. `met` is computed, or None where the paper sets no target."""

    claim: str
    paper: str
    ours: str
    met: bool | None = None


@dataclass(frozen=True)
class Reproduction:
    findings: list[Finding]
    figures: dict[str, Figure] = field(default_factory=dict)
    """By file name, without a suffix."""
    data: dict[str, Any] = field(default_factory=dict)
    """The numbers behind the findings and figures. Arrays are written as lists."""
