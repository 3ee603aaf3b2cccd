import math

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import qtheory as qt


@settings(derandomize=True, deadline=None)
@given(mean=st.floats(1e-9, 1e9), scv=st.floats(1e-3, 1) | st.floats(1, 1e4))
@example(mean=1, scv=1 / 3)
@example(mean=1, scv=0.5 + 1e-13)
@example(mean=1, scv=0.5 - 1e-13)
def test_both_moments_are_met_with_the_fewest_phases(mean, scv):
    fitted = qt.fit_moments(mean=mean, scv=scv)
    assert fitted.mean() == pytest.approx(mean, rel=1e-13, abs=0)
    assert fitted.scv() == pytest.approx(scv, rel=1e-11, abs=0)
    assert fitted.order == (2 if scv > 1 else math.ceil((1 - 1e-14) / scv))


@pytest.mark.parametrize("scv", [0, -1, math.nan, math.inf, 1e-12])
def test_an_impossible_scv_is_named(scv):
    with pytest.raises(qt.QueueError, match="scv must be"):
        qt.fit_moments(mean=1, scv=scv)
