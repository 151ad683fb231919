"""topohub's networks, SNDlib's formats, positions in degrees, and long lists of sites."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import topohub

from slicegym import read_topology
from slicegym.cli.options import env_keywords
from slicegym.io import limits, read_input
from slicegym.io.topologies.catalogue import GROUPS, network_names
from slicegym.network import DefaultsWarning

CITIES = {"Hamburg": (9.99, 53.55), "Berlin": (13.4, 52.52), "Munich": (11.58, 48.14)}
SNDLIB_NATIVE = """?SNDlib native format; type: network; version: 1.0
# <node_id> [(<longitude>, <latitude>)]
META (
  unit = MBITPERSEC
)
NODES (
  Hamburg ( 9.99 53.55 )
  Berlin ( 13.40 52.52 )  # The capital
  Munich ( 11.58 48.14 )
)
LINKS (
  L1 ( Hamburg Berlin ) 2500.00 0.00 0.00 0.00 ( 40.00 3290.00 160.00 9000.00 )
  L2 ( Berlin Munich ) 0.00 0.00 0.00 0.00 ( )
)
DEMANDS (
  D1 ( Hamburg Munich ) 1 34.00 UNLIMITED
)
"""
XML_NODES = "".join(
    f'<node id="{city}"><coordinates><x>{x}</x><y>{y}</y></coordinates></node>'
    for city, (x, y) in CITIES.items()
)
SNDLIB_XML = f"""<?xml version="1.0" encoding="ISO-8859-1"?>
<network xmlns="http://sndlib.zib.de/network" version="1.0"><networkStructure>
<nodes coordinatesType="geographical">{XML_NODES}</nodes>
<links>
<link id="L1"><source>Hamburg</source><target>Berlin</target>
<preInstalledModule><capacity>2500.0</capacity><cost>0</cost></preInstalledModule></link>
<link id="L2"><source>Berlin</source><target>Munich</target>
<additionalModules><addModule><capacity>40.0</capacity></addModule></additionalModules></link>
</links></networkStructure>
<demands><demand id="D1"><source>Hamburg</source><target>Munich</target></demand></demands>
</network>"""


def lengths_km(network):
    return np.linalg.norm(np.subtract(*network.position_m[network.links.T]), axis=1) / 1e3


def node_link(points, **link):
    nodes = [{"id": i, "name": name, "pos": xy} for i, (name, xy) in enumerate(points.items())]
    return {
        "nodes": nodes,
        "edges": [{"source": 0, "target": 1, **link}, {"source": 1, "target": 2}],
    }


@pytest.mark.filterwarnings("ignore::ResourceWarning")
@pytest.mark.parametrize(
    "key",
    ["sndlib/germany50", "topozoo/Abilene", "caida/2024-08/5408", "backbone/europe", "gabriel/5/0"],
)
def test_each_group_keeps_topohub_s_lengths(key):
    source = nx.node_link_graph(topohub.get(key), edges="edges")
    network = read_topology(f"topohub:{key}")
    stated_km = np.array([source.edges[link]["dist"] for link in network.graph.edges])
    assert (len(network.nodes), len(network.links)) == (len(source), source.number_of_edges())
    np.testing.assert_allclose(network.delay_ms, 0.1 + 0.005 * stated_km)
    np.testing.assert_allclose(lengths_km(network), stated_km, rtol=0.04, atol=2)


@pytest.mark.parametrize("name", ["ta2", "india35"])
def test_sndlib_s_drawings_are_not_degrees(name):
    with pytest.warns(DefaultsWarning, match="a drawing's"):
        network = read_topology(f"topohub:sndlib/{name}")
    assert np.ptp(network.position_m, axis=0).max() == pytest.approx(
        500 * len(network.nodes) ** 0.5
    )
    np.testing.assert_allclose(network.delay_ms, 0.1 + 0.005 * lengths_km(network))


def test_every_group_is_described():
    assert {name.removeprefix("topohub:").split("/")[0] for name in network_names()} == set(GROUPS)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("germany50", "did you mean 'sndlib/germany50'"),
        ("sndlib/germany5", "did you mean 'sndlib/germany50'"),
        ("abilene", "'sndlib/abilene' or 'topozoo/Abilene'"),
        ("", "slicegym list --networks"),
    ],
)
def test_wrong_names(refusal, name, expected):
    assert expected in refusal(read_topology, f"topohub:{name}")


def test_names_on_the_command_line(command):
    assert "topohub:sndlib/germany50" in command("list")[1]
    assert "topohub:sndlib/polska    12 nodes    18 links" in command("list --networks POLS")[1]
    assert "gateways   Warsaw" in command("inspect topohub:SNDlib/Polska --gateways warsaw")[1]
    name = Path("topohub:sndlib/polska")
    keywords = env_keywords(None, None, name, None, ["topology.nearest=5"])
    assert len(read_input("topology", keywords["topology"]).nodes) == 5


@pytest.mark.parametrize("content", [SNDLIB_NATIVE, SNDLIB_XML], ids=["native", "xml"])
def test_sndlib_formats(write, refusal, content):
    network = read_topology(write(content))
    assert (network.nodes, network.capacity_mbps.tolist()) == (tuple(CITIES), [2500, 2500])
    np.testing.assert_allclose(lengths_km(network), [255, 504], atol=1)
    pixels = content.replace("geographical", "pixel").replace("9.99", "283.0")
    assert lengths_km(read_topology(write(pixels))).max() < 1
    refusal(read_topology, write(content[: content.index("L2")]))
    assert "'Munich', which is no" in refusal(
        read_topology, write(content.replace("Munich", "Bonn", 1))
    )


def test_pos_in_degrees_with_dist_and_name(write):
    path = write(json.dumps(node_link(CITIES, dist=290)))
    network = read_topology(path, gateways="munich")
    assert network.gateways.tolist() == [2]
    np.testing.assert_allclose(lengths_km(network), [255, 504], atol=1)
    np.testing.assert_allclose(network.delay_ms, 0.1 + 0.005 * np.array([290, 504]), atol=0.01)
    with pytest.warns(DefaultsWarning, match=r"for longitude and latitude \(set positions"):
        assert lengths_km(read_topology(node_link(CITIES)))[0] == pytest.approx(255, abs=1)


def test_an_empty_pos_is_a_missing_one():
    with pytest.warns(DefaultsWarning, match="placed 1 node without coordinates"):
        read_topology(node_link(CITIES | {"Munich": [None, None]}))


def test_pos_that_is_not_degrees():
    plan = {"a": (0.5, 0.5), "b": (60.5, 80.5), "c": (0.5, 80.5)}
    with pytest.warns(DefaultsWarning, match="for metres.*ignored the links' dist"):
        network = read_topology(node_link(plan, dist=100))
    assert (lengths_km(network)[0], network.delay_ms[0]) == pytest.approx((0.1, 0.1005))
    assert lengths_km(read_topology(node_link(plan), positions="km"))[0] == pytest.approx(100)
    assert lengths_km(read_topology(node_link(plan), positions="degrees"))[0] > 9000
    layout = {"a": (0.1, 0.2), "b": (0.9, 0.3), "c": (0.5, 0.8)}
    assert lengths_km(read_topology(node_link(layout))).max() < 1


def test_ids_that_repeat_across_operators(write, refusal):
    path = write("lon,lat,mcc,net,cell\n9.1,48.7,262,1,5\n9.2,48.7,262,2,5\n9.1,48.8,262,1,7\n")
    for options in ({}, {"site": ["net", "cell"]}):
        assert read_topology(path, **options).nodes == ("1/5", "2/5", "1/7")
    assert "line 3: site '5' comes again" in refusal(read_topology, path, site="cell")


@pytest.fixture
def sites():
    return pd.DataFrame(
        np.random.default_rng(0).normal((60, 10), 0.02, (40, 2)), None, ["lat", "lon"]
    )


@pytest.mark.parametrize("far", [[(0, 0)], [(10, 60), (37.5, 15)]])
def test_stray_sites_are_named_and_can_be_dropped(sites, far):
    more = pd.concat([sites, pd.DataFrame(far, columns=sites.columns)], ignore_index=True)
    with pytest.warns(DefaultsWarning, match="stray site '40'.*set strays to 'drop'"):
        assert len(read_topology(more).nodes) == len(more)
    assert nx.utils.graphs_equal(
        read_topology(more, strays="drop").graph, read_topology(sites).graph
    )
    for network in (read_topology(sites), read_topology(more, strays="keep")):
        assert not any("stray" in note for note in network.notes)


@pytest.mark.parametrize("most_nodes", [20, limits.NODES])
def test_the_sites_around_a_point(sites, monkeypatch, most_nodes):
    monkeypatch.setattr(limits, "NODES", most_nodes)
    # At 60° N a degree of longitude is half as long as one of latitude.
    nearest = np.hypot(sites.lat - 60.01, (sites.lon - 10.02) / 2).nsmallest(7).index
    for around in ((60.01, 10.02), "60.01, 10.02"):
        network = read_topology(sites, nearest=7, around=around)
        assert set(network.nodes) == set(map(str, nearest))
    with pytest.warns(DefaultsWarning, match="a latitude and then a longitude"):
        read_topology(sites, nearest=7, around=(10.02, 60.01))


def test_a_graph_is_cut_to_a_connected_part():
    horseshoe = nx.path_graph(5)
    for node, (x_m, y_m) in enumerate([(0, 0), (0, 500), (50, 900), (100, 500), (100, 0)]):
        horseshoe.nodes[node].update(x_m=x_m, y_m=y_m)
    assert read_topology(horseshoe, nearest=3, around=0).nodes == (0, 1, 2)


def test_too_large_points_to_nearest(sites, monkeypatch):
    with pytest.raises(ValueError, match=r"40 cells are too many.*nearest=30"):
        read_topology(sites).require_at_most(30, "cells")
    read_topology(sites, nearest=30).require_at_most(30, "cells")
    monkeypatch.setattr(limits, "NODES", 20)
    with pytest.raises(ValueError, match=r"too large: 40 sites.*set nearest"):
        read_topology(sites)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"nearest": 0}, "whole number above 0"),
        ({"around": (60, 10)}, "around needs nearest"),
        ({"nearest": 3, "around": "Oslo"}, "no node is called 'Oslo'"),
        ({"nearest": 3, "around": (1, 2, 3)}, "a node or two coordinates"),
        ({"nearest": 3, "around": (144.9, -37.8)}, "a latitude and then a longitude"),
    ],
)
def test_bad_cuts(sites, options, expected):
    with pytest.raises(ValueError, match=expected):
        read_topology(sites, **options)
