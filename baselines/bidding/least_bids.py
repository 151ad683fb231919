"""The least that an episode's rivals can bid, whatever the agent does."""

from collections.abc import Iterator

import numpy as np

from slicegym.envs.bidding import BiddingEnv, BiddingView
from slicegym.envs.bidding.config import GUARANTEED
from slicegym.envs.bidding.game import Game
from slicegym.envs.bidding.seat import Seat, cell_counts, cell_totals, divide
from slicegym.envs.bidding.strategies import LEAST_WEIGHT, minimum_weights


def easiest_views(env: BiddingEnv, most_budgets: float = 1.0) -> Iterator[BiddingView]:
    """Each period's view of those bids. No slice can bid more than `most_budgets` at once.

    Elastic and SCPF rivals ignore the market, so their bids are known. A `rival_policy` may bid 0.
    """
    config, agent = env.config, env.config.agent_slice
    game = env.game_class(env.deployment, env.game.world)
    free = [agent, *config.rival_policies]
    known = ~GUARANTEED | (config.rivals == "scpf")
    known[free] = False
    unknown_funds = ~known * game.world.budgets * most_budgets
    game.bids[~known] = 0
    while not game.over:
        heard = None if config.updates == "round-robin" else game.bids.copy()
        for v in game.bidding_rivals():
            seat = game.seat(v, heard)
            if known[v]:
                game.bids[v] = game.rule_bids(seat)
            elif v not in free:
                game.bids[v] = _least_greet(game, seat, unknown_funds.sum() - unknown_funds[v])
        if game.round == config.rounds - 1:
            yield game.view(agent)
        game.end_round()


def _least_greet(game: Game, seat: Seat, unknown_funds: float) -> np.ndarray:
    """Algorithm 1 against `seat`'s market, or against up to `unknown_funds` more.

    Minimum weights only rise with others' bids. They cost most, and leave least to spread, if the
    others take up their guarantees and put all those funds where (5) is steepest.
    """
    guarantee, excess, _ = seat.market
    need, users = cell_totals(seat.users, seat.need), cell_counts(seat.users)
    beyond = np.maximum(need - guarantee, 0)
    room = 1 - need - (game.guarantees.sum(axis=0) - guarantee)
    servable = (beyond == 0) | (room > 0)
    slope = np.divide(beyond, room, out=np.zeros_like(room), where=room > 0)
    dearest = np.maximum(need, need - beyond + slope * excess) + LEAST_WEIGHT * users
    spare = seat.budget - dearest.sum() - unknown_funds * slope.max()
    safe = game.config.safe_bids
    if spare < 0 or not servable.all():
        return safe * servable * (need - beyond)
    return cell_totals(*minimum_weights(seat, safe)) + seat.adaptive * divide(spare, users)
