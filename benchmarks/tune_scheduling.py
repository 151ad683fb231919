"""Tune one of Scheduling's rules by CMA-ES, with a whole generation in one batch.

    python benchmarks/tune_scheduling.py planner --generations 100
    python benchmarks/tune_scheduling.py heuristic --scenario my_slices.toml

Each generation plays new training episodes, the same for every candidate. It starts from the
rule's present weights, and prints weights that `make_policy` takes as keywords.
"""

import argparse
from collections.abc import Mapping
from typing import Any

import cma
import numpy as np

from slicegym.envs.scheduling import SchedulingEnv
from slicegym.envs.scheduling.batch import SchedulingBatch
from slicegym.registry import find_policy, load
from slicegym.seeds import FIRST_SEED


def returns(env: SchedulingEnv, rule: Any, weights: Mapping[str, np.ndarray], seeds: range) -> Any:
    """Episode × candidate. Each of `weights` is candidate × kind of slice."""
    candidates = len(next(iter(weights.values())))
    policy = rule(env, **{name: np.tile(each, (len(seeds), 1)) for name, each in weights.items()})
    copies = range(len(seeds) * candidates)
    batch = SchedulingBatch(env, len(copies))
    batch.begin(copies, np.repeat(seeds, candidates).tolist())
    total = np.zeros(len(copies))
    for _ in range(env.config.periods):
        actions = policy.decide(batch.view(slice(None)))
        total += sum(batch.apply(np.ascontiguousarray(actions, float)).rewards.values())
    return total.reshape(len(seeds), candidates)


def first_steps(name: str, weights: np.ndarray) -> np.ndarray:
    """Weights in an exponent move further than those that multiply blocks."""
    if name.startswith("give_way"):
        return np.full(3, 0.8)
    return 0.15 * np.abs(weights) + (0.25 if name in ("quality", "headroom", "when_lost") else 0.06)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("policy", choices=["static", "myopic", "heuristic", "planner"])
    parser.add_argument("--scenario")
    parser.add_argument("--generations", type=int, default=40)
    parser.add_argument("--candidates", type=int, default=20)
    parser.add_argument("--episodes", type=int, default=24, help="for each candidate")
    parser.add_argument("--step", type=float, default=1.0, help="scales the first steps")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    env = SchedulingEnv(control="full", scenario=arguments.scenario)
    rule = load(find_policy(arguments.policy, env).entry_point)
    start = np.array(list(rule.tuned.values()))
    steps = np.array([*map(first_steps, rule.tuned, start)])

    def weights(offsets: Any) -> dict[str, np.ndarray]:
        moved = start + steps * np.reshape(offsets, (-1, *start.shape))
        return dict(zip(rule.tuned, moved.swapaxes(0, 1), strict=True))

    options = {"popsize": arguments.candidates, "seed": arguments.seed, "verbose": -9}
    search = cma.CMAEvolutionStrategy(np.zeros(start.size), arguments.step, options)
    first, means = FIRST_SEED["train"] + 100_000 * arguments.seed, []
    for generation in range(arguments.generations):
        offsets, seeds = search.ask(), range(first, first := first + arguments.episodes)
        scores = returns(env, rule, weights([np.zeros(start.size), *offsets]), seeds).mean(axis=0)
        search.tell(offsets, list(-scores[1:]))
        means.append(search.mean.copy())
        print(f"{generation}: median {np.median(scores[1:]) - scores[0]:+.2f}", flush=True)
    # The search's mean wanders with the episodes, so its last positions are averaged.
    best = weights(np.mean(means[-(len(means) // 5 + 1) :], axis=0))
    print({name: tuple(values[0].round(3).tolist()) for name, values in best.items()})


if __name__ == "__main__":
    main()
