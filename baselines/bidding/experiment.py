"""One point of Figs. 1 to 3: every scheme on the same users, scored as in Section V-B."""

from typing import Any

import numpy as np

from slicegym.envs.bidding import BiddingEnv
from slicegym.envs.bidding.config import GUARANTEED
from slicegym.network.radio.sharing import Service

from .greet import Greet
from .scpf import Scpf
from .social_optimum import social_optimum

ONE_ROUND = {"rivals": "scpf", "rounds": 1}
SCHEMES: dict[str, dict[str, Any]] = {
    "GREET": {},
    "GREET, split by weights": {"user_split": "weights"},
    "SCPF": {**ONE_ROUND, "mechanism": "proportional", "user_split": "equal"},
    "SCPF, minimum rates first": {**ONE_ROUND, "mechanism": "proportional"},
    "reservation": {**ONE_ROUND, "mechanism": "reservation"},
}
"""What each scheme changes in the `paper` preset."""
OPTIMUM = "social optimum"
NAMES = (*SCHEMES, OPTIMUM)


def compare(seed: int, **keywords: Any) -> dict[str, Any]:
    """One episode's `outage` and `utility` for each of `NAMES`, and what they were counted over.

    Utility is (3), summed over the users who are above their minimum rate under every scheme.
    """
    envs = [BiddingEnv(preset="paper", **{**keywords, **changes}) for changes in SCHEMES.values()]
    played = [_play(env, seed) for env in envs]
    config, world, deployment = envs[0].config, envs[0].game.world, envs[0].deployment
    users = world.users[:-1]
    weights = world.budgets * config.adaptive / deployment.population
    need, rate_mbps = deployment.need, deployment.rate_mbps
    played.append([social_optimum(u, need, rate_mbps, weights, config.fairness) for u in users])

    # Scheme × period × slice × cell × MCS.
    served = np.array([[service.served for service in run] for run in played])
    surplus = np.array([[service.surplus for service in run] for run in played])
    surplus_mbps = np.maximum(surplus * rate_mbps, config.rate_floor_mbps)
    counted = (served * (surplus_mbps > config.rate_floor_mbps)).min(axis=0)
    alpha = config.fairness
    worth = np.log(surplus_mbps) if alpha == 1 else surplus_mbps ** (1 - alpha) / (1 - alpha)
    guaranteed = users[:, GUARANTEED].sum()
    return {
        "outage": 1 - served[:, :, GUARANTEED].sum(axis=(1, 2, 3, 4)) / guaranteed,
        "utility": (counted * worth).sum(axis=(3, 4)).mean(axis=1) @ weights,
        "guaranteed_users": guaranteed,
        "counted_share": counted[:, config.adaptive].sum() / users[:, config.adaptive].sum(),
        "total_share": world.budgets[config.adaptive].sum(),
        "scaled_cells": world.scaled_cells,
        "reserved_share": world.reservations[~GUARANTEED].sum() / world.budgets[~GUARANTEED].sum(),
    }


def _play(env: BiddingEnv, seed: int) -> list[Service]:
    """Each period's service, when the agent's slice follows the same rule as its rivals."""
    policy = Greet(env) if env.config.rivals == "greet" else Scpf(env)
    observation, _ = env.reset(seed=seed)
    services = []
    while not env.game.over:
        observation, *_ = env.step(policy(observation))
        if env.game.round == 0 and env.game.latest:
            services.append(env.game.latest.service)
    return services
