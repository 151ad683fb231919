"""Tune a baseline by coordinate search on training seeds.

python benchmarks/tune.py broker heuristic 'width=[0.2, 0.35]' 'room_price=[0.3, 0.5]'
"""

import argparse
from ast import literal_eval
from dataclasses import replace
from typing import Any

import slicegym
from slicegym.registry import find_policy
from slicegym.seeds import FIRST_SEED


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("env")
    parser.add_argument("policy")
    parser.add_argument("grids", nargs="+", metavar="NAME=[VALUES]")
    parser.add_argument("--episodes", type=int, default=20)
    parser.add_argument("--rounds", type=int, default=2)
    parser.add_argument("--preset", default="default")
    arguments = parser.parse_args()
    spec = find_policy(arguments.policy, arguments.env)
    best: dict[str, Any] = dict(spec.parameters)
    for grid in arguments.grids * arguments.rounds:
        name, _, text = grid.partition("=")
        values = {repr(value): value for value in literal_eval(text)}
        trials = {k: replace(spec, parameters=best | {name: value}) for k, value in values.items()}
        report = slicegym.evaluate(
            arguments.env,
            trials,
            arguments.episodes,
            seed=FIRST_SEED["train"],
            preset=arguments.preset,
        )
        means = {label: report.mean(label).mean for label in trials}
        best[name] = values[max(means, key=means.__getitem__)]
        print(name, ", ".join(f"{label}: {mean:.5g}" for label, mean in means.items()), flush=True)
    print("best:", best)


if __name__ == "__main__":
    main()
