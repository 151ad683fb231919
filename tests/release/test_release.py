"""Release 40bd2e0's episodes, names and runs. surface.py recorded them on that commit."""

import json
import shutil
from pathlib import Path
from runpy import run_path

import pytest

from slicegym.registry import environment_ids, load

HERE = Path(__file__).parent
SURFACE = run_path(str(HERE / "surface.py"))
EPISODES = json.loads((HERE / "returns.json").read_text())
NAMES = json.loads((HERE / "names.json").read_text())
RUNS = HERE.parent / "format-1" / "resumable"


@pytest.mark.parametrize("then", EPISODES, ids=lambda e: "-".join(map(str, e["case"].values())))
def test_fixed_actions_play_the_released_episode(then):
    now = SURFACE["fixed_episode"](**then["case"])
    assert (now["steps"], now["spaces"]) == (then["steps"], then["spaces"])
    assert set(then["keys"]) <= set(now["keys"])
    for figure in ("return", "cost", "offered", "observed"):
        assert now[figure] == pytest.approx(then[figure], rel=1e-3), figure


def assert_still_callable(then, now, where):
    """Every call that fitted the released signature fits today's, and every member is there."""
    old, new = then.get("arguments", []), now.get("arguments", [])
    by_name = {name: (kind, required) for name, kind, required in new}
    for position, (name, kind, required) in enumerate(old):
        assert by_name.get(name) in [(kind, required), (kind, False)], f"{where}({name})"
        assert kind != "POSITIONAL_OR_KEYWORD" or new[position][0] == name, f"{where}({name})"
    assert {name for name, _, required in new if required} <= {name for name, *_ in old}, where
    for name, member in then.get("members", {}).items():
        assert name in now["members"], f"{where}.{name}"
        assert_still_callable(member, now["members"][name], f"{where}.{name}")


@pytest.mark.parametrize("name", NAMES["public"])
def test_a_public_name_takes_its_released_arguments(name):
    assert_still_callable(NAMES["public"][name], SURFACE["describe"](load(name)), name)


@pytest.mark.parametrize("name", NAMES["ids"])
def test_an_id_keeps_its_policies_and_their_parameters(name):
    assert environment_ids()[name] == NAMES["ids"][name]
    now = SURFACE["policy_parameters"](name)
    for policy, parameters in NAMES["policies"][name].items():
        assert now[policy][: len(parameters)] == parameters, policy


def test_commands_keep_their_flags():
    now = SURFACE["flags"]()
    for command, flags in NAMES["flags"].items():
        assert set(flags) <= set(now[command]), command


@pytest.mark.parametrize("algo", ["maskable-ppo", "ppo", "sac", "dqn"])
def test_a_released_run_resumes_from_its_checkpoint(algo, command, tmp_path):
    run = shutil.copytree(RUNS / algo, tmp_path / "run")
    env = json.loads((run / "run.json").read_text())["env"]
    before = json.loads((run / "curve.json").read_text())
    status, _, errors = command(f"train {env} --resume --out run --steps 192 --episodes 0")
    assert status == 0, errors
    after = json.loads((run / "curve.json").read_text())
    assert after["steps"][: len(before["steps"])] == before["steps"]
    assert after["returns"][: len(before["returns"])] == before["returns"]
    assert after["steps"][-1] == 192 > before["steps"][-1]
