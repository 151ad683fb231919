"""Baselines for slicegym/RollingBroker-v0."""

from slicegym.registry import PolicySpec

POLICIES = {
    "paper": PolicySpec(f"{__name__}.rl_nsb:RollingRlNsb", "full"),
    "rl-nsb": PolicySpec(f"{__name__}.rl_nsb:RollingRlNsb", "full"),
    "rl-nsb-tuned": PolicySpec(f"{__name__}.rl_nsb:RollingRlNsb", "full", {"max_omega": 1.0}),
    "rl-nsb-priced": PolicySpec(
        f"{__name__}.rl_nsb:RollingRlNsb", "full", {"max_omega": 1.0, "min_price": 0.6}
    ),
    "myopic": PolicySpec(f"{__name__}.myopic:Myopic"),
    "heuristic": PolicySpec(f"{__name__}.heuristic:Heuristic"),
    "planner": PolicySpec(f"{__name__}.planner:Planner"),
    "pretrained": PolicySpec("slicegym.agents.policy:Pretrained"),
}
