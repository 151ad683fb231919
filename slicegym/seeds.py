"""Disjoint seeds for testing, validation and training. A seed's range names its split."""

from typing import Literal

import numpy as np

Split = Literal["train", "validation", "test"]

FIRST_SEED: dict[Split, int] = {"test": 0, "validation": 1_000_000, "train": 2_000_000}
SEEDS_PER_HELD_OUT_SPLIT = 1_000_000


def split_of(seed: int) -> Split:
    if seed >= FIRST_SEED["train"]:
        return "train"
    return "validation" if seed >= FIRST_SEED["validation"] else "test"


def draw_training_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(FIRST_SEED["train"], 2**62))


def move_into(split: Split, seed: int) -> int:
    """`seed` itself if it lies in `split`, and otherwise its counterpart there."""
    if split_of(seed) == split:
        return seed
    return FIRST_SEED[split] + (seed if split == "train" else seed % SEEDS_PER_HELD_OUT_SPLIT)


def episode_seed(given: int | None, rng: np.random.Generator, split: Split | None) -> int:
    """The episode that `reset(seed=given)` plays: without a seed, a random training one."""
    seed = draw_training_seed(rng) if given is None else given
    return move_into(split, seed) if split else seed


def world_rng(seed: int) -> np.random.Generator:
    """What an episode is drawn from. It is independent of a policy that gets the same seed."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(0x511CE,)))
