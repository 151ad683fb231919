"""Commands that run at the same time, or are killed, never share a folder."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest

TINY = (
    "--preset small --episodes 0 --hyper environments=2 --hyper paired=2 --hyper n_steps=32 "
    "--hyper batch_size=32 --hyper validation_episodes=1"
)
ENDLESS = f"{TINY} --steps 1000000 --hyper validations=10000"
# Each process waits inside the check of its settings, until the other has got as far.
IN_STEP = """
import sys, time
from pathlib import Path
from slicegym.agents.settings import Settings
from slicegym.cli import main

def choose(*given, choose=Settings.choose, **named):
    Path(f"ready-{named['seed']}").touch()
    while len(list(Path().glob("ready-*"))) < 2:
        time.sleep(0.01)
    return choose(*given, **named)

Settings.choose = choose
main(sys.argv[1:])
"""


@pytest.fixture
def start(tmp_path):
    """Starts Python in the test's folder. Whatever that leaves running is stopped afterwards."""
    children = []

    def run(*words):
        children.append(
            subprocess.Popen([sys.executable, *words], cwd=tmp_path, start_new_session=True)
        )
        return children[-1]

    yield run
    for child in children:
        with suppress(ProcessLookupError):
            os.killpg(child.pid, signal.SIGKILL)
        child.wait()


def wait_for(child, *files):
    while not all(map(Path.exists, files)):
        assert child.poll() is None
        time.sleep(0.05)


def test_two_commands_started_together_take_two_folders(start, tmp_path):
    words = f"train broker --steps 1 {TINY}".split()
    children = [start("-c", IN_STEP, *words, "--seed", seed) for seed in "12"]
    assert [child.wait() for child in children] == [0, 0]
    records = [json.loads(file.read_text()) for file in tmp_path.glob("runs/*/run.json")]
    assert sorted(record["seed"] for record in records) == [1, 2]


def test_a_live_run_is_locked_and_its_workers_end_with_it(start, command, tmp_path):
    words = f"-m slicegym train broker --out r --seeds 2 --jobs 2 {ENDLESS}"
    parent = start(*words.split())
    curves = [tmp_path / "r" / seed / "curve.json" for seed in ("seed-0", "seed-1")]
    wait_for(parent, *curves)
    for folder in ("r", "r/seed-1"):
        status, _, error = command(f"train broker --resume --out {folder} --steps 1 --episodes 0")
        assert (status, "still running" in error) == (2, True)

    parent.kill()
    parent.wait()
    for _ in range(600):
        listed = subprocess.run(["ps", "-o", "stat=", "-s", str(parent.pid)], capture_output=True)
        if all(state.startswith(b"Z") for state in listed.stdout.split()):
            break
        time.sleep(0.1)
    else:
        pytest.fail("workers outlived their parent")
    assert command("train broker --resume --out r --steps 1 --episodes 0")[0] == 0


@pytest.mark.parametrize(
    "words",
    [
        "evaluate broker --out taken/results",
        "reproduce broker --out taken/results",
        "render broker --out taken/episode.gif",
        f"train broker --out taken/run {TINY}",
    ],
    ids=lambda words: words.split()[0],
)
def test_an_unwritable_out_is_refused_before_the_work(command, monkeypatch, words):
    from slicegym.envs import SliceEnv

    monkeypatch.setattr(SliceEnv, "reset", lambda *_, **__: pytest.fail("the work began"))
    Path("taken").write_text("a file")
    status, _, error = command(words)
    assert (status, "cannot write in the folder taken" in error) == (2, True)
