"""From a graph file or a list of sites to a `Network`."""
