"""Published files read as their publishers describe them."""

from datetime import datetime

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from slicegym import read_topology, read_trace


@pytest.mark.parametrize(
    ("name", "options", "shape", "total"),
    [
        ("milan_wide_25sq_30d.csv", {}, (4320, 25), 21_851_614.08),
        ("milan_long_6sq_1d.csv", {}, (144, 6), 199_967.38),
        ("milan_raw_2013-11-01.txt", {"cell": 0, "time": 1, "value": 7}, (144, 4), 8_992.52),
    ],
)
def test_milan(shared_data, name, options, shape, total):
    trace = read_trace(shared_data / name, **options)
    assert (trace.values.shape, trace.steps_per_day) == (shape, 144)
    assert trace.values.sum() == pytest.approx(total, abs=0.01)


def test_raw_milan_needs_its_columns_named(shared_data, refusal):
    path = shared_data / "milan_raw_2013-11-01.txt"
    assert "set cell" in refusal(read_trace, path)
    assert "3, 4, 5, 6, 7 could be the traffic; set value" in refusal(read_trace, path, cell=0)


def test_lte(shared_data):
    path = shared_data / "kaggle_lte_hourly.csv"
    trace = read_trace(path)
    assert (trace.values.shape, trace.start) == ((8760, 5), datetime(2017, 10, 23))
    assert any("filled 126 missing values" in note for note in trace.notes)

    given = pd.read_csv(path)
    rows = 24 * (pd.to_datetime(given.DATE, dayfirst=True) - trace.start).dt.days + given.HOUR
    read = trace.values[rows, given.CELLNAME.map(trace.columns.index)]
    np.testing.assert_allclose(read, given.VALUE)
    assert read.sum() == pytest.approx(17_369_953.41, abs=0.01)


@pytest.mark.parametrize(
    ("name", "nodes", "note"),
    [
        ("sites_optus_melbcbd.csv", 125, "generated a backhaul"),
        ("zoo_Marwan.graphml", 16, "18 links given"),
        ("zoo_Marwan.graphml", 16, "merged 1 parallel link"),
        ("zoo_Marwan.graphml", 16, "10 nodes without coordinates"),
        ("zoo_Marwan.graphml", 16, "8 links without a capacity"),
        ("zoo_Heanet.gml", 7, "13 links given"),
    ],
)
def test_topologies(shared_data, name, nodes, note):
    network = read_topology(shared_data / name)
    assert len(network.nodes) == nodes
    assert any(note in line for line in network.notes)
    assert nx.is_connected(network.graph)
    assert np.isfinite(network.position_m).all()
    assert min(network.capacity_mbps.min(), network.delay_ms.min()) > 0
    assert min(len(network.gateways), len(network.cells)) > 0
