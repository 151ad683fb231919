"""Add a baseline to the Broker, tune it on training seeds, and judge it on test seeds."""

from functools import partial

import gymnasium as gym

import slicegym
from slicegym.envs.broker import BrokerView
from slicegym.registry import PolicySpec
from slicegym.seeds import FIRST_SEED

REJECT = 0


class ReservePrice(slicegym.Policy[BrokerView]):
    """Books a request in full, if it pays at least `reserve` for each unit of capacity."""

    controls = ("compact",)

    def __init__(self, env: gym.Env, reserve: float = 1.0) -> None:
        super().__init__(env)
        self.reserve = reserve

    def decide(self, view: BrokerView) -> int:
        unit_price = view.batch.price[view.index] / view.batch.area[view.index]
        # The last action books the whole request.
        book_in_full, fits = len(view.starts), view.starts[-1] >= 0
        return book_in_full if fits and unit_price >= self.reserve else REJECT


slicegym.register_policy("broker", "reserve-price", ReservePrice)

if __name__ == "__main__":
    evaluate = partial(slicegym.evaluate, "broker", episodes=10, preset="small", load=3.0)

    trials = {str(r): PolicySpec(ReservePrice, parameters={"reserve": r}) for r in (0.5, 1.0, 1.5)}
    tuning = evaluate(trials, seed=FIRST_SEED["train"])
    best = max(trials, key=lambda label: tuning.mean(label).mean)
    print("best reserve:", best)

    report = evaluate({"first-come": "first-come", "reserve-price": trials[best]})
    print(report)
