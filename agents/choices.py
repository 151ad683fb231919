"""One distribution for every discrete action. SB3's loop over an action's parts in Python."""

from typing import Self

import numpy as np
import torch

IMPOSSIBLE = -1e8


class Choices:
    """Independent categorical parts, with the methods that PPO and MaskablePPO call."""

    def __init__(self, counts: np.ndarray, scalar: bool) -> None:
        self.scalar = scalar
        """Whether an action is one number, and not an array of one."""
        self.shape = (-1, len(counts), int(counts.max()))
        places = np.arange(counts.max()) < counts[:, None]
        self.places = None if places.all() else torch.as_tensor(np.flatnonzero(places))
        """Where each choice lies among parts that are padded to one length."""

    def proba_distribution(self, action_logits: torch.Tensor) -> Self:
        self.logits = action_logits
        self._log_chances: torch.Tensor | None = None
        return self

    def apply_masking(self, masks: np.ndarray | torch.Tensor) -> None:
        valid = torch.as_tensor(masks, dtype=torch.bool).reshape(self.logits.shape)
        self.proba_distribution(torch.where(valid, self.logits, IMPOSSIBLE))

    @property
    def log_chances(self) -> torch.Tensor:
        """Sample × part × choice."""
        if self._log_chances is None:
            logits = self.logits
            if self.places is not None:
                padded = logits.new_full((len(logits), self.shape[1] * self.shape[2]), IMPOSSIBLE)
                logits = padded.index_copy(1, self.places, logits)
            self._log_chances = logits.reshape(self.shape).log_softmax(-1)
        return self._log_chances

    def get_actions(self, deterministic: bool = False) -> torch.Tensor:
        scores = self.log_chances
        if not deterministic:  # The best score under Gumbel noise is a sample.
            scores = scores - torch.empty_like(scores).exponential_().log()
        chosen = scores.argmax(-1)
        return chosen[:, 0] if self.scalar else chosen

    def log_prob(self, actions: torch.Tensor) -> torch.Tensor:
        chosen = actions.long().reshape(*self.shape[:2], 1)
        return self.log_chances.gather(-1, chosen).sum((1, 2))

    def entropy(self) -> torch.Tensor:
        return -(self.log_chances.exp() * self.log_chances).sum((1, 2))
