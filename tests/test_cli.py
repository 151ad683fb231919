import json
import sys
from pathlib import Path

import pytest
from PIL import Image

import slicegym
from slicegym.evaluation.reproduction import Finding, Reproduction


def test_list_names_environments_and_policies(command):
    status, out, _ = command("list")
    assert status == 0
    assert out.count("slicegym/") >= 6
    assert "rl-nsb" in out


def test_evaluate_prints_json_and_writes_its_files(command):
    status, out, _ = command(
        "evaluate broker --policy first-come random --episodes 2 --seed 4 --preset small "
        "--set load=1.5 --set request_s=[1000,2000] --json --out scores"
    )
    keywords = {"preset": "small", "load": 1.5, "request_s": (1000, 2000)}
    expected = slicegym.evaluate("broker", ["random"], 2, seed=4, **keywords).policies["random"]
    printed = json.loads(out)
    assert (status, printed["format"], printed["env"]) == (0, 1, "slicegym/Broker-v0")
    assert list(printed["policies"]) == ["first-come", "random"]
    assert printed["policies"]["random"]["returns"] == expected.returns.tolist()
    files = sorted(path.name for path in Path("scores").iterdir())
    assert files == ["episodes.csv", "results.json", "returns.png"]


def test_render_writes_a_gif_and_will_not_overwrite_it(command):
    words = "render broker --policy random --preset small --frames 2 --out a.gif"
    assert command(words)[0] == 0
    with Image.open("a.gif") as image:
        assert image.n_frames == 2
    assert command(words)[::2] == (2, "slicegym: a.gif already exists; choose another --out\n")


def test_reproduce_shows_a_miss_and_never_reuses_a_folder(command, monkeypatch):
    result = Reproduction([Finding("It rises", "20%", "3%", met=False)], data={"gain": 3})
    monkeypatch.setattr(
        sys.modules["slicegym.cli.reproduce"], "baseline_tool", lambda *_: lambda quick: result
    )
    assert "MISSED  It rises" in command("reproduce broker")[1]
    assert json.loads(command("reproduce broker --json")[1])["data"] == {"gain": 3}
    assert sorted(path.name for path in Path("results").iterdir()) == ["broker-1", "broker-2"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("evaluate brokr", "did you mean 'broker'"),
        ("evaluate CartPole-v1", "not a slicegym environment"),
        ("evaluate broker --policy papr", "did you mean 'paper'"),
        ("evaluate broker --policy runs/none", "is not a run"),
        ("evaluate broker --set laod=2", "did you mean 'load'"),
        ("evaluate broker --set load=high", "load: input should be a valid number"),
        ("evaluate broker --set load", "KEY=VALUE"),
        ("evaluate broker --set trace.value=x", "needs --trace"),
        ("evaluate broker --episodes 0", "episodes must be at least 1"),
        ("evaluate broker --episodes many", "--episodes"),
        ("evaluate broker --jobs 0", "jobs must be"),
        ("evaluate broker --trace absent.csv", "absent.csv"),
        ("render broker --out a.mp4", ".gif or .png"),
        ("frobnicate", "No such command"),
    ],
)
def test_a_mistake_gets_one_line_and_status_2(command, words, cause):
    status, out, err = command(words)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err
