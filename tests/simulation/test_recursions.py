import numpy as np
import pytest
from numpy.testing import assert_allclose

import qtheory as qt
from qtheory.simulation.recursions import BLOCK


def workload_vector(gaps, services, servers):
    """Kiefer and Wolfowitz's recursion, which is Lindley's for one server."""
    work, waits = [0.0] * servers, []
    for gap, service in zip(gaps, services, strict=True):
        waits.append(work[0])
        work = sorted(max(w - gap, 0) for w in [work[0] + service, *work[1:]])
    return waits


@pytest.mark.parametrize("servers", [1, 3])
@pytest.mark.parametrize("load", [0.5, 1.2])
def test_replay_is_the_recursion_across_blocks(servers, load):
    gaps, services = np.random.default_rng(1).exponential(size=(2, 2 * BLOCK + 5))
    services *= load * servers
    expected = workload_vector(gaps, services, servers)
    assert_allclose(qt.replay(gaps, services, servers=servers), expected, atol=1e-9)
    assert_allclose(qt.replay(gaps[:-1], services, servers=servers), expected, atol=1e-9)


def test_a_lone_customer_does_not_wait():
    assert qt.replay([], [3]).tolist() == [0]


@pytest.mark.parametrize(
    ("gaps", "services", "message"),
    [([1], [1, 1, 1], "length"), ([-1], [1, 1], r"-1 at gaps\[0\]"), ([1], [1, np.nan], "NaN")],
)
def test_a_bad_trace_is_refused(gaps, services, message):
    with pytest.raises(qt.ParameterError, match=message):
        qt.replay(gaps, services)
