import subprocess
import sys

import pytest

from slicegym.envs import EnvConfig
from slicegym.io import read_input, read_scenario
from slicegym.io.scenario import SHARED

HEAD = 'format = 1\nenv = "broker"\n'


def test_paths_are_relative_to_the_file(write, tmp_path, monkeypatch):
    write("a,b\n1,2\n3,4\n", "study/traffic.csv")
    body = "preset = 'small'\ntopology = 'maps\\city.gml'\n[trace]\npath = 'traffic.csv'\nstep = 60"
    write((HEAD + body).encode("utf-8-sig"), "study/scenario.toml")
    monkeypatch.chdir(tmp_path)
    keywords = read_scenario("study/scenario.toml").keywords_for("broker")
    monkeypatch.chdir("/")
    assert keywords.keys() == {"preset", "topology", "trace"}
    assert keywords["topology"] == str(tmp_path / "study/maps/city.gml")
    assert read_input("trace", keywords["trace"]).step_s == 60


def test_another_environment_is_refused(write):
    with pytest.raises(ValueError, match=r"a\.toml: is a scenario for broker, not for bidding"):
        read_scenario(write(HEAD, "a.toml")).keywords_for("bidding")


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ('env = "broker"', "format = 1"),
        ('format = 3\nenv = "broker"', "upgrade slicegym"),
        ('format = true\nenv = "broker"', "format must be the number 1"),
        ("format = 1", "env ="),
        ('format = 1\nenv = "brokr"', "did you mean 'broker'"),
        (HEAD + "load = ", "not valid TOML"),
        (HEAD + 'trace = "C:\\data\\a.csv"', "single quotes"),
        (HEAD + "[trace]\nstep = 60", "trace must be a path"),
        (HEAD + 'scenario = "b.toml"', "cannot name another"),
        ("format = 2\npenalty = 2", "own keywords go in its table"),
        ("format = 2\nsising = 'network'", "did you mean 'sizing'"),
        ("format = 2\n[brokr]\nload = 2", "did you mean 'broker'"),
        ("format = 2\n[broker]\n[Broker-v0]", "two tables for broker"),
        ("format = 2\n[broker.trace]\nstep = 60", "trace must be a path"),
    ],
)
def test_refusals(write, refusal, content, expected):
    assert expected in refusal(read_scenario, write(content, "a.toml"))


OPERATOR = """format = 2
topology = "topohub:sndlib/polska"
sizing = "network"
load = 2.0
trace = { path = "traffic.csv", step = 60 }

[broker]
load = 3.0
penalty = 20.0
trace.step = 600

[Bidding]
trace = false
topology = "sites.csv"

[[activation.slices]]
trace = "own.csv"
"""


def test_an_operator_serves_every_environment(write, tmp_path):
    scenario = read_scenario(write(OPERATOR, "operator.toml"))
    trace = {"path": str(tmp_path / "traffic.csv"), "step": 60}
    shared = {"topology": "topohub:sndlib/polska", "sizing": "network", "load": 2, "trace": trace}
    assert scenario.env is None
    assert scenario.keywords_for("reservation") == scenario.keywords == shared
    own = {"load": 3, "penalty": 20, "trace": trace | {"step": 600}}
    assert scenario.keywords_for("broker") == shared | own
    own = {"trace": None, "topology": str(tmp_path / "sites.csv")}
    assert scenario.keywords_for("bidding") == shared | own
    assert scenario.keywords_for("activation")["slices"] == [{"trace": str(tmp_path / "own.csv")}]


def test_only_shared_keys_are_passed_over(write):
    class OneCell(EnvConfig):
        refuses = {"topology": "it is one cell"}  # noqa: RUF012

    write("1\n2\n", "traffic.csv")
    config = OneCell.resolve("reservation", scenario=write(OPERATOR, "operator.toml"))
    assert (config.topology, config.trace.step_s, config.load) == (None, 60, 2)
    for content in (HEAD, "format = 2\n[broker]\n"):
        with pytest.raises(ValueError, match="it is one cell"):
            OneCell.resolve("broker", scenario=write(content + "topology = 'a.gml'", "a.toml"))


def test_the_shared_keys_are_those_that_every_environment_has():
    assert set(SHARED) == {"preset", *EnvConfig.model_fields}


def test_mappings_are_checked():
    with pytest.raises(ValueError, match="did you mean 'value'"):
        read_input("trace", {"path": "a.csv", "values": "mb"})
    with pytest.raises(ValueError, match="needs the key path"):
        read_input("topology", {"gateways": "a"})


def test_only_tables_import_pandas(write):
    code = (
        "import sys, networkx, slicegym.io as io; io.read_scenario(sys.argv[1]);"
        "io.read_trace([1, 2]); io.read_topology(networkx.path_graph(3));"
        "print(sorted(sys.modules.keys() & {'pandas', 'pyarrow'}))"
    )
    command = [sys.executable, "-c", code, write(HEAD, "a.toml")]
    assert subprocess.run(command, capture_output=True, text=True).stdout == "[]\n"
