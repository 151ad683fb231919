"""Many copies of an environment as one Gymnasium `VectorEnv`."""

from .env import SliceVectorEnv, make_vec

__all__ = ["SliceVectorEnv", "make_vec"]
