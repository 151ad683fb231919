"""Helpers that know nothing of networks: files, text, errors, kernels and parallel work."""
