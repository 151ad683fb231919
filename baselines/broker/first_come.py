"""Admission with no planning and no overbooking."""

from slicegym.envs.broker import BrokerView
from slicegym.policy import Policy


class FirstCome(Policy[BrokerView]):
    """Books each request in full, if it still fits."""

    controls = ("compact",)

    def decide(self, view: BrokerView) -> int:
        return len(view.starts) if view.starts[-1] >= 0 else 0
