"""Reservation: book, defer or reject each request for a future slice."""

from math import log
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from ...seeds import Split
from ..base import Outcome, SliceEnv
from ..layout import Layout
from .config import ReservationConfig
from .infrastructure import Infrastructure
from .ledger import Ledger
from .plans import Booking
from .view import BOOK, DEFER, ReservationView
from .world import Catalogue, Request, World

MAX_CHAINS = 1000


class ReservationEnv(SliceEnv[ReservationConfig]):
    """Book, defer or reject requests for future slices, reserving enough to guarantee each.

    One step answers one pending request. docs/environments/reservation.md is the manual.
    """

    name = "reservation"
    config_class = ReservationConfig
    viewer = "slicegym.envs.reservation.viewer"

    def _build(self) -> tuple[Layout, gym.Space]:
        config = self.config
        if config.trace is not None:
            config.trace.require(config.slots, f"an episode of slots={config.slots}")
        self.infrastructure = Infrastructure(config)
        self.catalogue = Catalogue(config)
        most_chains = int(self.catalogue.chains.max())
        if most_chains > MAX_CHAINS:
            raise ValueError(f"slice_types: one needs {most_chains} chains; at most {MAX_CHAINS}")
        life = config.max_lifetime_slots
        self._calendar_slots = config.max_lead_slots + life - 1
        vnfs = max(len(kind.vnfs) for kind in config.slice_types)
        self.plan_shape = (life, len(self.infrastructure.capacity), vnfs)
        layout = Layout(
            request=(9,),
            slice_type=(len(config.slice_types),),
            needed_radio=(life,),
            free_radio=(life,),
            rival_radio=(life,),
            calendar=(self._calendar_slots,),
            clock=(2,),
        )
        if config.control == "compact":
            return layout, spaces.Discrete(3)
        return layout, spaces.MultiDiscrete([3, *np.full(self.plan_shape, most_chains + 1).flat])

    def _begin(self, rng: np.random.Generator, split: Split) -> None:
        infrastructure = self.infrastructure
        self.world = World(self.config, self.catalogue, infrastructure.capacity.shape, rng, split)
        self.ledger = Ledger(self.world, infrastructure)
        self.slot = -1
        self.queue: list[Request] = []
        self.deferred: list[Request] = []
        self._present_next()

    def _apply(self, action: Any) -> Outcome:
        request = self.queue.pop(0)
        decision = action if self.config.control == "compact" else action[0]
        booking = None
        if decision == DEFER and self._can_wait(request):
            self.deferred.append(request)
        else:
            if decision == BOOK:
                booking = self._booking(request, action)
            self.ledger.answer(request, booking, self.slot)

        weight = self.config.cost_weight
        rewards = {
            "value": request.value if booking else 0.0,
            "resources": -weight * booking.resource_cost if booking else 0.0,
            "nodes": -weight * booking.node_cost if booking else 0.0,
            "adaptation": -weight * booking.adaptation_cost if booking else 0.0,
        }
        unsatisfied_slots = self.world.unsatisfied[request.number].sum() if booking else 0.0
        self._present_next()
        return Outcome(rewards, unsatisfied_slots, last=not self.queue)

    def _can_wait(self, request: Request) -> bool:
        return request.start_slot > self.slot + 1

    def _booking(self, request: Request, action: Any) -> Booking | None:
        """The action's own plan if it has a valid one, and otherwise the placer's."""
        if self.config.control == "full":
            vnfs = len(self.config.slice_types[request.kind].vnfs)
            plan = action[1:].reshape(self.plan_shape)[: len(request.chains), :, :vnfs]
            if booking := self.infrastructure.check(request, plan, self.ledger.free[request.slots]):
                return booking
            self.ledger.invalid_plans += bool(plan.any())
        return self.quote

    def _present_next(self) -> None:
        """Move on to the next slot with a request if need be, and work out what its first faces."""
        while not self.queue and (self.deferred or self.slot + 1 < self.config.slots):
            self.slot += 1
            pending = self.deferred + self.world.received_in(self.slot)
            self.queue = sorted(pending, key=lambda r: (not r.premium, r.start_slot, r.number))
            self.deferred = []
        self.quote: Booking | None = None
        self._radio = np.zeros((3, self.config.max_lifetime_slots))
        if self.queue:
            request = self.queue[0]
            self.quote = self.infrastructure.quote(request, self.ledger.free[request.slots])
            self._radio = self.ledger.radio_outlook(request, self.slot)

    def _intensity(self) -> float:
        return float(self.world.intensity[self.slot]) if self.slot < self.config.slots else 0.0

    def _observe(self) -> np.ndarray:
        config, ledger = self.config, self.ledger
        features, slice_type = [0.0] * 9, [0.0] * len(config.slice_types)
        if self.queue:
            request = self.queue[0]
            needed, free, rival = self._radio[:, : len(request.chains)].tolist()
            slice_type[request.kind] = 1.0
            features = [
                self.quote is not None,
                self._can_wait(request),
                request.premium,
                (request.start_slot - self.slot - 1) / config.max_lead_slots,
                len(request.chains) / config.max_lifetime_slots,
                log(request.value) / 2,
                log(self.world.value_per_gbps[request.number]) / 2,
                config.cost_weight * self.quote.cost / request.value if self.quote else 0.0,
                min(f - n - r for n, f, r in zip(needed, free, rival, strict=True)),
            ]
        ahead = slice(self.slot + 1, self.slot + 1 + self._calendar_slots)
        return self.layout.pack(
            request=features,
            slice_type=slice_type,
            needed_radio=self._radio[0],
            free_radio=self._radio[1],
            rival_radio=self._radio[2],
            calendar=ledger.free_radio[ahead],
            clock=[max(1 - (self.slot + 1) / config.slots, 0.0), self._intensity() - 1],
        )

    def action_masks(self) -> np.ndarray:
        compact = self.config.control == "compact"
        can_book = self.quote is not None or not compact
        decisions = np.array([can_book, bool(self.queue) and self._can_wait(self.queue[0]), True])
        if compact:
            return decisions
        most = np.zeros(self.plan_shape, np.int64)
        for request in self.queue[:1]:
            vnfs = len(self.config.slice_types[request.kind].vnfs)
            most[: len(request.chains), :, :vnfs] = np.array(request.chains)[:, None, None]
        counts = np.arange(self.catalogue.chains.max() + 1) <= most[..., None]
        return np.concatenate([decisions, counts.ravel()])

    def view(self) -> ReservationView:
        life = len(self.queue[0].chains) if self.queue else 0
        return ReservationView(
            slot=self.slot,
            queue=tuple(self.queue),
            deferred=tuple(self.deferred),
            free=self.ledger.free[self.slot + 1 : self.slot + 1 + self._calendar_slots],
            quoted_cost=self.quote.cost if self.quote else None,
            needed_radio=self._radio[0, :life],
            free_radio=self._radio[1, :life],
            rival_radio=self._radio[2, :life],
            intensity=self._intensity(),
        )

    def _metrics(self) -> dict[str, float]:
        return self.ledger.metrics()
