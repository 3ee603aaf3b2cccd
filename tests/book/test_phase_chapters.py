"""The claims that the chapters on fitting and counting phases make in words."""

import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot

import qtheory as qt
from qtheory.widgets import fitting, phases


def run_chapter(name):
    """Run the cells that do not draw, and return the names that they define."""
    text = (Path(__file__).parents[2] / f"chapters/{name}.md").read_text(encoding="utf-8")
    names = {}
    with pyplot.rc_context():
        for cell in re.findall(r"```\{code-cell\} ipython3\n(?:---.*?---\n)?(.*?)```", text, re.S):
            if not re.search(r"figures\.|plt\.show", cell):
                exec(cell, names)
    return names


def readouts(explorer, **values):
    position = [control.values.index(values[name]) for name, control in explorer.controls.items()]
    return explorer.at(position).readouts


def test_the_chapter_on_fitting():
    seen = run_chapter("fitting")
    late = {name: queue.sojourn.sf(8) for name, queue in seen["queues"].items()}
    assert late["Mean only"] > late["Mean and variance"] > 0.01 > late["Band of 0.05"]
    assert abs(late["Default band"] - seen["late"].mean()) < seen["margin"]
    assert seen["by_stretch"].mean() > 3 * late["Default band"] > 0.01
    over_two = [queue.wait.sf(2) for queue in seen["queues"].values()]
    assert (np.diff([*over_two, seen["run"].wait_tail[0].value]) < 0).all()

    assert (seen["order"], seen["on_queries"](16, seen["rate"]) < 0.02) == (16, True)
    edge, hill, valley = (seen["on_lognormal"](11, rate) for rate in (0.68, 0.75, 1.2))
    assert valley < edge < hill

    rough, held, true = (row[1:] for row in seen["rows"])
    assert 100 < true[0] / rough[0] < 1000
    assert held[0] == pytest.approx(true[0], rel=0.2)
    assert rough[1] < held[1] < true[1]
    assert seen["on_other_half"](seen["queries"]) > max(seen["shuffled"]) > 0.030


def test_rounding_up_to_whole_phases():
    explorer = fitting.building()
    coarse, fine = (readouts(explorer, target="Uniform", rate=rate) for rate in (8, 32))
    assert float(coarse["Deviation"]) / float(fine["Deviation"]) == pytest.approx(2, rel=0.05)
    assert coarse["Mean"] == f"{3.5 + 1 / 16:.2f}, for 3.50"
    hundred = readouts(explorer, target="Queries", rate=12)
    assert int(hundred["Order"]) > 100
    assert float(hundred["Deviation"]) > 0.03
    waits = [qt.solve(qt.Exponential(rate=0.95), qt.Erlang(2, mean=m)).wait for m in (1, 1.02)]
    assert waits[1].mean() > 1.6 * waits[0].mean()


def test_the_band_first_passes_the_test_at_the_order_that_fit_finds():
    explorer = fitting.narrowing()
    verdicts = [readouts(explorer, order=r)["Kolmogorov–Smirnov test"] for r in (16, 17)]
    assert verdicts == ["failed", "passed"]
    assert qt.fit(fitting._queries()).order == 17
    for order in range(3, 21):
        rate = float(readouts(explorer, order=order)["Phase rate ν"].split()[0])
        assert 3.3 < order / rate < 4.4  # a slow query, in milliseconds


def test_the_chapter_on_counting():
    seen = run_chapter("phases")
    assert abs(seen["printed"][3000]) > 1e10 * seen["f"][3000] > 0
    assert (round(seen["mixed"].mean(), 2), round(seen["mixed"].var(), 2)) == (0.61, 0.24)

    *fits, true, exponential = ([wait.mean(), wait.ppf(0.99)] for wait in seen["waits"].values())
    np.testing.assert_allclose(fits, [true] * 3, rtol=0.01)
    assert (np.divide(exponential, true) > 1.7).all()

    assert seen["loss"] == pytest.approx(0.02911962326108983, rel=1e-11)
    assert (seen["grid"].argmax(), seen["grid"][:, 2].argmax()) == (0, 2)
    assert abs(seen["marched"][18] / seen["true"][18] - 1) > 1
    assert seen["sizes"][1] ** 2 == pytest.approx(seen["true"][-1] / seen["true"][-2], rel=1e-5)
    assert all(exact in found for exact, found in seen["pairs"].values())
    assert seen["needed"] == 19
    assert seen["chosen"].wait.mean() == pytest.approx(seen["unlimited"].wait.mean(), rel=1e-4)

    gaps, service = seen["gaps"], seen["service"]
    for loss in seen["by_elimination"](gaps, service, 21)[-1], float(seen["exact"]):
        assert loss == pytest.approx(4.97749390684381e-07, rel=1e-12, abs=0)
    assert seen["places_needed"](gaps, seen["stalling"](seen["chance"])) > 1.5 * 19


def test_a_buffer_absorbs_variation_but_not_overload():
    explorer = phases.loss_and_delay()

    def regular(places, load):
        text = readouts(explorer, places=places, load=load)["Regular"]
        return np.array(re.findall(r"\d[\d.e-]*", text), float)

    assert regular(20, 2 / 2.7)[1] < 1.02 * regular(10, 2 / 2.7)[1]
    np.testing.assert_allclose(regular(20, 1) / regular(10, 1), [0.5, 2], rtol=0.06)
    assert regular(20, 1.5)[0] == 0.33
