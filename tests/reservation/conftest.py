import networkx as nx
import pytest

from slicegym.network import Network


@pytest.fixture
def thin_ring():
    """A gateway and five cells in a ring, whose links bind before its radio does."""
    graph = nx.cycle_graph(6)
    for node in graph:
        graph.nodes[node].update(x_m=100.0 * node, y_m=0.0, cell=node > 0, gateway=node == 0)
        graph.nodes[node].update(cpu=2 if node else 64, memory_gb=1.25 if node else 240)
        graph.nodes[node].update(radio_mbps=3000)
    nx.set_edge_attributes(graph, 3500.0, "capacity_mbps")
    nx.set_edge_attributes(graph, 1.0, "delay_ms")
    return Network(graph)
