import subprocess
import sys

import pytest

from slicegym.io import read_input, read_scenario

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
        ('format = 2\nenv = "broker"', "upgrade slicegym"),
        ('format = true\nenv = "broker"', "format must be the number 1"),
        ("format = 1", "env ="),
        ('format = 1\nenv = "brokr"', "did you mean 'broker'"),
        (HEAD + "load = ", "not valid TOML"),
        (HEAD + 'trace = "C:\\data\\a.csv"', "single quotes"),
        (HEAD + "[trace]\nstep = 60", "trace must be a path"),
        (HEAD + 'scenario = "b.toml"', "cannot name another"),
    ],
)
def test_refusals(write, refusal, content, expected):
    assert expected in refusal(read_scenario, write(content, "a.toml"))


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
