"""Training with Stable-Baselines3, and the trained agents that ship with the package."""
