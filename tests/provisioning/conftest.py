import networkx as nx
import pytest

from slicegym.network import Network


@pytest.fixture
def mesh():
    """Three servers in a triangle and three gNBs. The direct way to the large server is thin."""
    graph = nx.Graph()
    for node, cpu in enumerate((200, 1, 1)):
        graph.add_node(node, x_m=0.0, y_m=0.0, gateway=node == 0)
        graph.nodes[node].update(cpu=cpu, storage_gb=999, memory_gb=999)
    graph.add_edge(0, 1, capacity_mbps=500.0, delay_ms=0.2)
    graph.add_edges_from([(0, 2), (1, 2)], capacity_mbps=5000.0, delay_ms=0.2)
    for gnb in range(3, 6):
        graph.add_node(gnb, x_m=1000.0 * gnb, y_m=0.0, cell=True, resource_blocks=5000)
        graph.add_edge(1, gnb, capacity_mbps=2000.0, delay_ms=0.2)
    return Network(graph)
