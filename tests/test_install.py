"""slicegym installed from a wheel, in a project that has its own agents/ and baselines/."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
import zipfile

import numpy as np
import pytest
from packaging.requirements import Requirement

SOURCES = ["slicegym", "agents", "baselines"]
FILES = ["pyproject.toml", "setup.py", "README.md", "LICENSE", "train.py"]
TINY_BROKER = """
format = 1
env = "broker"
preset = "small"
sites = 1
users_per_tenant = 2
tick_s = 200
"""
TRAINING = (
    "broker --scenario ../tiny.toml --steps 64 --episodes 0 --out run --hyper environments=2 "
    "--hyper paired=2 --hyper n_steps=32 --hyper batch_size=32 --hyper validations=1 "
    "--hyper validation_episodes=1"
)
WITHOUT_TRAIN_EXTRA = """
import json, sys
sys.modules.update(dict.fromkeys(["torch", "stable_baselines3", "sb3_contrib", "tensorboard"]))

import agents, baselines, slicegym
from slicegym.cli import main

assert agents.OWNER == baselines.OWNER == "user"
print(slicegym.__file__)
report = slicegym.evaluate("broker", ["run", "packer"], 1, scenario="../tiny.toml")
print(json.dumps({name: report.mean(name).mean for name in report.policies}))
main(["train", "broker"])
"""


def run(folder, *words, status=0):
    # A fresh install has no cached kernels, and compiling them would take most of the time.
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": ""}
    done = subprocess.run(words, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return done


def build_wheel(checkout, copy):
    for name in SOURCES:
        shutil.copytree(checkout / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in FILES:
        shutil.copy(checkout / name, copy)
    (copy / "agents" / "weights").mkdir(exist_ok=True)
    np.savez(copy / "agents" / "weights" / "probe.npz")
    run(copy, sys.executable, "-c", "import setuptools.build_meta as b; b.build_wheel('dist')")
    (wheel,) = (copy / "dist").glob("*.whl")
    return wheel


def install(wheel, home):
    """A virtual environment that holds the wheel, and borrows only its dependencies from ours."""
    venv.create(home, symlinks=True)
    pip = [sys.executable, "-m", "pip", "--python", home / "bin" / "python"]
    run(home, *pip, "install", "--no-deps", "--no-index", "--no-compile", wheel)
    # Python reads no .pth files in a folder that is added this way, so ours stays out of sight.
    (packages,) = home.glob("lib/python*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    return packages


def test_a_wheel_trains_and_evaluates_in_another_project(checkout, tmp_path):
    pytest.importorskip("setuptools", "77")
    copy, home, project = tmp_path / "copy", tmp_path / "venv", tmp_path / "project"
    wheel = build_wheel(checkout, copy)
    with zipfile.ZipFile(wheel) as archive:
        held = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert held == {
        "slicegym/" + file.relative_to(copy).as_posix().removeprefix("slicegym/")
        for name in SOURCES
        for file in (copy / name).rglob("*")
        if file.is_file() and "__pycache__" not in file.parts
    }
    assert "slicegym/agents/hyperparameters.toml" in held

    packages, python = install(wheel, home), home / "bin" / "python"
    (tmp_path / "tiny.toml").write_text(TINY_BROKER)
    for name in ("agents", "baselines"):
        (project / name).mkdir(parents=True)
        (project / name / "__init__.py").write_text('OWNER = "user"')
    run(project, home / "bin" / "slicegym", "train", *TRAINING.split())
    assert json.loads((project / "run" / "curve.json").read_text())["steps"][-1] == 64

    done = run(project, python, "-c", WITHOUT_TRAIN_EXTRA, status=2)
    imported, returns = done.stdout.splitlines()
    assert imported == str(packages / "slicegym" / "__init__.py")
    assert np.isfinite(json.loads(returns)["run"])
    assert json.loads(returns)["packer"] > 0
    assert "slicegym[train]" in done.stderr.splitlines()[-1]

    # In a checkout, train.py runs the checkout's own code, agents/ and baselines/ included.
    shutil.rmtree(packages / "slicegym" / "agents")
    run(copy, python, "train.py", *TRAINING.split())
    assert (copy / "run" / "best.npz").is_file()


def test_the_requirements_leave_out_versions_that_are_known_to_fail(checkout):
    """`make lower-bounds` tries the rest."""
    project = tomllib.loads((checkout / "pyproject.toml").read_text("utf-8"))["project"]
    allowed = {each.name: each.specifier for each in map(Requirement, project["dependencies"])}
    assert "2.0.0" not in allowed["numpy"], "its unique(axis=0) gives an inverse of another shape"
    assert "0.17.5" not in allowed["typer"], "it crashes beside click 8.3"
    (ray,) = map(Requirement, project["optional-dependencies"]["ray"])
    assert "client" in ray.extras, "ray:// addresses need it"
