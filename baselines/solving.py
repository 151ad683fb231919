"""What baselines that call a solver have in common."""

from slicegym.policy import Policy, ViewT


class SolverPolicy(Policy[ViewT]):
    """Counts, in `failures`, the decisions for which the solver found no solution."""

    failures = 0

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self.failures = 0

    def counters(self) -> dict[str, float]:
        return {"solver_failures": self.failures}
