"""What a release promises, read from whichever slicegym is installed.

    python tests/release/surface.py FOLDER

writes returns.json and names.json. Run it once, on the released commit; test_release.py then
holds every later commit to them.
"""

import dataclasses
import inspect
import json
import sys
import warnings
from importlib import import_module
from pathlib import Path
from typing import get_args

import gymnasium as gym
import numpy as np
import typer

import slicegym
from slicegym.cli import app
from slicegym.envs.actions import choice_counts
from slicegym.registry import environment_class, environment_ids, load, policy_specs

SCENARIOS = Path(__file__).parent / "scenarios"
PACKAGES = ["", ".envs", ".evaluation", ".io", ".network"]
DOCUMENTED = [
    "slicegym.envs.actions:unit_box",
    "slicegym.envs.bidding.interface:action_for",
    "slicegym.envs.provisioning.view:full_action",
    "slicegym.evaluation.reproduction:Finding",
    "slicegym.evaluation.reproduction:Reproduction",
    "slicegym.network.traffic:autoregressive",
    "slicegym.registry:PolicySpec",
    "slicegym.seeds:FIRST_SEED",
    "slicegym.seeds:Split",
]


def fixed_episode(name, seed, **keywords):
    """An episode of valid actions that depend on nothing but the seed and the masks."""
    if "scenario" in keywords:
        keywords["scenario"] = SCENARIOS / keywords["scenario"]
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        env = gym.make(environment_ids()[name], **keywords).unwrapped
    space, rng = env.action_space, np.random.default_rng(seed)
    observations, rewards, costs, truncated = [env.reset(seed=seed)[0]], [], [], False
    while not truncated:
        if isinstance(space, gym.spaces.Box):
            action = rng.uniform(-1, 1, space.shape)
        else:
            scores = env.action_masks() + rng.random(len(env.action_masks()))
            parts = np.split(scores, np.cumsum(choice_counts(space))[:-1])
            action = np.reshape([part.argmax() for part in parts], space.shape)
        observation, reward, terminated, truncated, info = env.step(action)
        assert not terminated
        observations.append(observation)
        rewards.append(reward)
        costs.append(info["cost"])
    blocks = env.layout.unpack(np.array(observations, float))
    return {
        "steps": len(rewards),
        "return": sum(rewards),
        "cost": sum(costs),
        "offered": info["metrics"]["offered"],
        "observed": {block: np.abs(values).mean() for block, values in blocks.items()},
        "spaces": [repr(env.layout), repr(space)],
        "keys": [*info["rewards"], *info["metrics"]],
    }


def cases():
    for name in environment_ids():
        config = environment_class(name).config_class
        for control in get_args(config.model_fields["control"].annotation):
            for preset in ("default", *config.presets):
                for seed in (0,) if preset == "large" else (0, 1):
                    yield {"name": name, "seed": seed, "preset": preset, "control": control}
        yield {"name": name, "seed": 0, "scenario": f"{name}.toml"}


def arguments(function):
    """Each parameter as [name, kind, whether it must be given]."""
    return [
        [each.name, each.kind.name, each.default is each.empty and "VAR" not in each.kind.name]
        for each in inspect.signature(function).parameters.values()
    ]


def describe(value):
    """A function's arguments, or a class's fields and public members."""
    if inspect.isfunction(value):
        return {"arguments": arguments(value)}
    if not inspect.isclass(value) or issubclass(value, Warning):
        return {}
    fields = list(getattr(value, "model_fields", getattr(value, "_fields", [])))
    fields += [f.name for f in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
    ours = [base for base in value.__mro__ if base.__module__.startswith("slicegym")]
    names = {name for base in ours for name in vars(base) if not name.startswith("_")}
    members = {name: describe(inspect.getattr_static(value, name)) for name in sorted(names)}
    if not issubclass(value, slicegym.envs.View) and inspect.isfunction(value.__init__):
        members["__init__"] = describe(value.__init__)
    return {"members": dict.fromkeys(fields, {}) | members}  # noqa: RUF024


def policy_parameters(name):
    builders = {policy: load(spec.entry_point) for policy, spec in policy_specs(name).items()}
    return {
        policy: list(inspect.signature(build.__init__).parameters)[2:]
        for policy, build in builders.items()
    }


def flags():
    commands = typer.main.get_command(app).commands
    return {name: [o for p in each.params for o in p.opts] for name, each in commands.items()}


def names():
    packages = [f"slicegym{p}" for p in PACKAGES + [f".envs.{n}" for n in environment_ids()]]
    public = [f"{p}:{name}" for p in packages for name in import_module(p).__all__] + DOCUMENTED
    return {
        "ids": environment_ids(),
        "public": {name: describe(load(name)) for name in public},
        "policies": {name: policy_parameters(name) for name in environment_ids()},
        "flags": flags(),
    }


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    (folder / "names.json").write_text(json.dumps(names()) + "\n")
    rows = [json.dumps({"case": case} | fixed_episode(**case)) for case in cases()]
    (folder / "returns.json").write_text("[\n" + ",\n".join(rows) + "\n]\n")
