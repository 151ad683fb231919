"""CPU time, in steps of CartPole that are timed in the same process."""

import time
from collections.abc import Callable

import gymnasium as gym

Work = Callable[[], int]
"""Does some work, and says how many steps that was."""
TURNS = 8


def episode_of(env: gym.Env) -> Work:
    """Whole episodes of random actions, so that resets count in their true proportion."""

    def work() -> int:
        env.reset()
        steps = 1
        while not any(env.step(env.action_space.sample())[2:4]):
            steps += 1
        return steps

    return work


def timed(work: Work, at_least_s: float, clock: Callable[[], float] = time.process_time) -> float:
    """Seconds a step."""
    started, steps = clock(), 0
    while clock() - started < at_least_s:
        steps += work()
    return (clock() - started) / steps


def cost_of(work: Work, seconds: float) -> tuple[float, float]:
    """Seconds and CartPole steps for a step. The two take turns, as a machine's speed drifts."""
    work()
    cartpole = episode_of(gym.make("CartPole-v1"))
    turns = [
        (timed(work, seconds / TURNS), timed(cartpole, seconds / TURNS / 2)) for _ in range(TURNS)
    ]
    ours, unit = map(sum, zip(*turns, strict=True))
    return ours / TURNS, ours / unit


def against(value: float, limit: float) -> str:
    return f"{value:.3g} / {limit}" + ("" if value <= limit else " MISSED")
