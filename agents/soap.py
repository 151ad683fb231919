"""SOAP (Vyas et al., 2024): Adam, in the eigenbases of each weight matrix's gradients.

Adam scales each weight alone, so it is slow to find a difference between two features that move
together, such as a backlog and the blocks already booked for it.
"""

from collections.abc import Iterable
from typing import Any

import torch

MOMENTUM_KEPT, SQUARES_KEPT = 0.9, 0.99
STEPS_PER_BASIS = 20


class Soap(torch.optim.Optimizer):
    def __init__(self, parameters: Iterable[torch.Tensor], lr: float = 1e-3) -> None:
        super().__init__(parameters, {"lr": lr})

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        for group in self.param_groups:
            for weight in group["params"]:
                if weight.grad is not None:
                    weight.sub_(_direction(weight.grad, self.state[weight]), alpha=group["lr"])


def _direction(gradient: torch.Tensor, state: dict[str, Any]) -> torch.Tensor:
    if not state:
        state |= {"step": 0, "mean": gradient * 0, "square": gradient * 0}
    state["step"] += 1
    step = state["step"]
    mean = state["mean"].lerp_(gradient, _share(MOMENTUM_KEPT, step))
    if gradient.ndim == 2:
        left = _basis(state, "left", gradient @ gradient.T)
        right = _basis(state, "right", gradient.T @ gradient)
        gradient, mean = left.T @ gradient @ right, left.T @ mean @ right
    square = state["square"].lerp_(gradient * gradient, _share(SQUARES_KEPT, step))
    # After a change of basis, a direction's record may be too small for its momentum.
    scaled = (mean / square.sqrt().add_(1e-8)).clamp_(-1, 1)
    return left @ scaled @ right.T if gradient.ndim == 2 else scaled


def _basis(state: dict[str, Any], side: str, products: torch.Tensor) -> torch.Tensor:
    step = state["step"]
    moment = state.setdefault(side, products).lerp_(products, _share(SQUARES_KEPT, step))
    if (step < STEPS_PER_BASIS or step % STEPS_PER_BASIS == 0) and moment.isfinite().all():
        state[f"{side}_basis"] = torch.linalg.eigh(moment.double())[1].float()
    return state[f"{side}_basis"]


def _share(kept: float, step: int) -> float:
    """The newest value's weight in a running mean that is unbiased from its first step."""
    return (1 - kept) / (1 - kept**step)
