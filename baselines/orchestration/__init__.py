"""Baselines for Orchestration."""

from slicegym.registry import PolicySpec

_PAPER = PolicySpec(f"{__name__}.two_time_scales:TwoTimeScales")

POLICIES: dict[str, PolicySpec] = {
    "paper": _PAPER,
    "frank-wolfe-admm": _PAPER,
    "timer": PolicySpec(f"{__name__}.timer:Timer"),
    "myopic": PolicySpec(f"{__name__}.myopic:Myopic"),
    "heuristic": PolicySpec(f"{__name__}.rule:CalendarRule"),
    "planner": PolicySpec(f"{__name__}.planner:Planner"),
}
