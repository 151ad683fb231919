"""Named blocks inside a flat observation."""

from math import prod

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

OBSERVATION_LIMIT = 5.0


class Layout:
    """The blocks of an observation, in order. A two-dimensional block is entity × feature."""

    def __init__(self, **shapes: tuple[int, ...]) -> None:
        self.shapes = shapes
        self.slices: dict[str, slice] = {}
        self.size = 0
        for name, shape in shapes.items():
            self.slices[name] = slice(self.size, self.size + prod(shape))
            self.size += prod(shape)

    def __repr__(self) -> str:
        return f"Layout({', '.join(f'{name}={shape}' for name, shape in self.shapes.items())})"

    def space(self) -> spaces.Box:
        return spaces.Box(-OBSERVATION_LIMIT, OBSERVATION_LIMIT, (self.size,), np.float32)

    def pack(self, **blocks: ArrayLike) -> np.ndarray:
        """A new observation from every block, clipped to the space."""
        observation = np.empty(self.size, np.float32)
        for name, where in self.slices.items():
            observation[where] = np.asarray(blocks[name]).ravel()
        np.minimum(observation, OBSERVATION_LIMIT, out=observation)
        return np.maximum(observation, -OBSERVATION_LIMIT, out=observation)

    def unpack(self, observation: np.ndarray) -> dict[str, np.ndarray]:
        """Each block in its own shape. Batches work too, as arrays or as tensors."""
        batch = observation.shape[:-1]
        return {
            name: observation[..., where].reshape(*batch, *self.shapes[name])
            for name, where in self.slices.items()
        }
