"""Paired rollouts, their statistics, tables and plots."""
