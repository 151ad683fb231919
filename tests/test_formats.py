"""Files as the first release wrote them. Every later one must open them as they are."""

from pathlib import Path

import pytest

import slicegym
from slicegym.agents.settings import Settings

RUN = Path(__file__).parent / "format-1"


def test_a_stored_agent_still_earns_its_stored_results():
    stored, settings = slicegym.Report.load(RUN), Settings.load(RUN)
    assert (settings.env, settings.algo, settings.seed) == (stored.env, "maskable-ppo", 0)
    again = slicegym.evaluate(stored.env, {"agent": RUN}, len(stored.seeds), **settings.keywords)
    assert again.policies["agent"].returns == pytest.approx(stored.policies["agent"].returns)
