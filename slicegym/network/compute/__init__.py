"""Servers, and the chains of network functions that are placed on them."""
