"""Table III: the packer and the annealer on rectangular requests, and a MILP to judge them by."""

import time

import numpy as np

from slicegym.envs.broker import BrokerConfig
from slicegym.envs.broker.view import Batch
from slicegym.envs.broker.world import draw_batch

from ..linear import Program, Solution
from .annealer import anneal
from .bound import admission_variables, running
from .packer import pack

ITERATIONS = 100_000


def solve_exactly(batch: Batch, capacity: float, window: int, gap: float = 0.005) -> Solution:
    """ADM-CONTROL for one cell as a time-indexed MILP. Its `limit` is a proven upper bound."""
    program = Program(maximise=True)
    admit = admission_variables(program, batch, window, integer=True)
    for slot in range(window):
        terms = zip(batch.blocks, admit, batch.slots, strict=True)
        program.constrain(*((r, running(x, n, slot)[0]) for r, x, n in terms), upper=capacity)
    solution = program.solve(mip_rel_gap=gap, mip_max_nodes=200)
    assert solution is not None, "rejecting everything is feasible"
    return solution


def race(rng: np.random.Generator, config: BrokerConfig, exact: bool = False) -> dict[str, float]:
    """Both algorithms on one instance: slices admitted, profit and CPU seconds."""
    batch, capacity, window = draw_batch(rng, config), config.resource_blocks, config.window_slots
    room, started = np.full(window, capacity), time.process_time()
    packed = pack(batch, batch.price, room)
    packer_s = time.process_time() - started
    whole, limit = np.ones((len(batch), window, 1)), np.array([capacity], float)
    annealed = anneal(rng, batch, batch.price, whole, limit, packed, ITERATIONS)
    result = {"packer_s": packer_s, "annealer_s": time.process_time() - started}
    alone = pack(batch, batch.price, room, top_up=False)
    for name, starts in (("alone", alone), ("packer", packed), ("annealer", annealed)):
        result[f"{name}_slices"] = int(np.count_nonzero(starts >= 0))
        result[f"{name}_profit"] = batch.price[starts >= 0].sum()
    if exact:
        solution = solve_exactly(batch, capacity, window)
        result |= {"milp_profit": solution.objective, "milp_limit": solution.limit}
    return result
