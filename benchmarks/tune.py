"""Tune a baseline on training seeds, by coordinate search over grids or by CMA-ES.

    python benchmarks/tune.py broker heuristic 'width=[0.2, 0.35]' 'room_price=[0.3, 0.5]'
    python benchmarks/tune.py broker heuristic width=0.1 room_price=0.1 --cma 20

Under --cma, a parameter is a number or a nested tuple of them, and its value here is the first
step size. Each generation plays new episodes, so that the result does not fit a few of them.
"""

import argparse
import inspect
from ast import literal_eval
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from slicegym.cli.options import assignments
from slicegym.evaluation.rollouts import play
from slicegym.registry import find_policy, find_spec, load
from slicegym.seeds import FIRST_SEED

Parameters = dict[str, Any]
Score = Callable[[list[Parameters], int], np.ndarray]
"""Each candidate's mean return on the batch of episodes with this number."""


def coordinate_search(score: Score, best: Parameters, grids: Parameters, rounds: int) -> Parameters:
    for name, values in [*grids.items()] * rounds:
        means = score([best | {name: value} for value in values], 0)
        best = best | {name: values[means.argmax()]}
        print(name, *(f"{v!r}: {m:.6g}" for v, m in zip(values, means, strict=True)), flush=True)
    return best


def evolve(score: Score, start: Parameters, steps: Parameters, generations: int) -> Parameters:
    import cma

    ends = np.cumsum([np.size(start[name]) for name in steps])

    def parameters(offsets: np.ndarray) -> Parameters:
        moved = {
            name: np.add(start[name], np.multiply(step, part.reshape(np.shape(start[name]))))
            for (name, step), part in zip(steps.items(), np.split(offsets, ends), strict=False)
        }
        return start | {name: value.round(4).tolist() for name, value in moved.items()}

    search = cma.CMAEvolutionStrategy(np.zeros(max(ends[-1], 2)), 1, {"seed": 1, "verbose": -9})
    for generation in range(generations):
        offsets = search.ask()
        first, *means = score([start, *map(parameters, offsets)], generation)
        search.tell(offsets, [-mean for mean in means])
        gain = np.median(means) - first
        print(f"{generation}: median {gain:+.4g} around {parameters(search.mean)}", flush=True)
    return parameters(search.mean)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("env")
    parser.add_argument("policy")
    parser.add_argument("tuned", nargs="+", metavar="NAME=VALUES")
    parser.add_argument("--episodes", type=int, default=20, help="for each candidate")
    parser.add_argument("--rounds", type=int, default=2, help="of coordinate search")
    parser.add_argument("--cma", type=int, metavar="GENERATIONS")
    parser.add_argument("--preset", default="default")
    parser.add_argument("--set", action="append", metavar="KEY=VALUE", help="a config field")
    arguments = parser.parse_args()
    spec = find_policy(arguments.policy, arguments.env)
    keywords = {"preset": arguments.preset, "control": spec.control}
    keywords |= assignments("--set", arguments.set)
    env: Any = gym.make(find_spec(arguments.env), **keywords).unwrapped
    env.shared_worlds = {}

    def score(candidates: list[Parameters], batch: int) -> np.ndarray:
        first = FIRST_SEED["train"] + batch * arguments.episodes
        returns = [
            [play(env, spec.make(env, **each), seed).total_reward for each in candidates]
            for seed in range(first, first + arguments.episodes)
        ]
        return np.mean(returns, axis=0)

    pairs = (each.split("=", 1) for each in arguments.tuned)
    tuned = {name: literal_eval(text) for name, text in pairs}
    accepted = inspect.signature(load(spec.entry_point).__init__).parameters
    start = {name: accepted[name].default for name in tuned if name in accepted} | spec.parameters
    if arguments.cma:
        print("best:", evolve(score, start, tuned, arguments.cma))
    else:
        print("best:", coordinate_search(score, start, tuned, arguments.rounds))


if __name__ == "__main__":
    main()
