"""Baselines for slicegym/Broker-v0."""

from slicegym.registry import PolicySpec

POLICIES = {
    "paper": PolicySpec(f"{__name__}.rl_nsb:RlNsb", "full"),
    "rl-nsb": PolicySpec(f"{__name__}.rl_nsb:RlNsb", "full"),
    "rl-nsb-tuned": PolicySpec(f"{__name__}.rl_nsb:RlNsb", "full", {"max_omega": 0.0}),
    "packer": PolicySpec(f"{__name__}.packer:Packer", "full"),
    "first-come": PolicySpec(f"{__name__}.first_come:FirstCome"),
    "heuristic": PolicySpec(f"{__name__}.heuristic:Heuristic", "full"),
    "planner": PolicySpec(f"{__name__}.scenarios:ScenarioPlanner", "full"),
    "pretrained": PolicySpec("slicegym.agents.policy:Pretrained", "start"),
}
