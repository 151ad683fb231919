import numpy as np
import pytest
from scipy.integrate import quad

from slicegym.network import expected_outage
from slicegym.network.radio.outage import highest_efficiency


def by_quadrature(rate, bandwidth, snr):
    """(8), from the paper's density."""

    def density(v):
        power = 2 ** (v / bandwidth)
        return np.log(2) * power * np.exp((1 - power) / snr) / (snr * bandwidth)

    return quad(lambda v: (rate - v) * density(v), 0, rate, epsabs=1e-12, limit=200)[0]


def test_it_matches_quadrature_from_low_snr_to_high():
    rng = np.random.default_rng(0)
    snr, bandwidth = 10 ** rng.uniform(-2, 4, 200), rng.uniform(0.1, 20, 200)
    rate = bandwidth * np.log2(1 + snr) * rng.uniform(0.05, 3, 200)
    reference = list(map(by_quadrature, rate, bandwidth, snr))
    assert expected_outage(rate, bandwidth, snr) == pytest.approx(reference, rel=1e-7, abs=1e-10)


def test_scalars_give_a_float_and_arrays_broadcast():
    assert isinstance(expected_outage(10, 5, 10), float)
    assert expected_outage(10, 5, 10) == pytest.approx(1.06688666826)
    assert expected_outage([[1], [2]], [1, 2, 3], 10).shape == (2, 3)
    assert expected_outage([], 1, 1).shape == (0,)


def test_the_extremes_are_finite():
    assert expected_outage(0, 0, 1) == 0
    assert expected_outage([3, 3], [0, 1], [1, 0]).tolist() == [3, 3]
    assert expected_outage(3, [1e-300, 1], [1e6, 1e-9]) == pytest.approx([3, 3])
    assert expected_outage(1, 1e6, 1e6) == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("name", ["rate", "bandwidth", "snr"])
@pytest.mark.parametrize("bad", [-1, np.nan, np.inf])
def test_a_bad_argument_is_named(name, bad):
    with pytest.raises(ValueError, match=name):
        expected_outage(**{"rate": 1, "bandwidth": 1, "snr": 1, name: bad})


@pytest.mark.parametrize(("share", "snr"), [(0.1, 10), (0.2, 100), (0.001, 0.01), (0.9, 3)])
def test_the_highest_efficiency_meets_the_outage_limit_exactly(share, snr):
    efficiency = float(highest_efficiency(share, snr))
    assert efficiency > 0
    assert by_quadrature(efficiency, 1, snr) == pytest.approx(share * efficiency, rel=1e-6)
