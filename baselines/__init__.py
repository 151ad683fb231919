"""The papers' algorithms, simple rules and bounds: one folder per environment."""
