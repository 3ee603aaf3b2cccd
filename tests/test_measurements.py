"""The measuring scripts run, and the data that they made can be found."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import qtheory as qt
from qtheory import datasets

SCRIPTS = Path(__file__).parents[1] / "measurements"


def measure_server(*arguments):
    command = [sys.executable, SCRIPTS / "server.py", *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=300)


def test_the_server_script_writes_logs_like_the_shipped_ones(tmp_path):
    result = measure_server(tmp_path, "--requests", "8")
    assert result.returncode == 0, result.stderr
    logs = list(tmp_path.iterdir())
    assert len(logs) == 7
    for file in logs:
        log = np.genfromtxt(file, delimiter=",", names=True)
        assert datasets.path(file.name).read_text().startswith(",".join(log.dtype.names))
        assert log.size == 8
        assert (log["arrival"] <= log["start"]).all()
        assert (log["start"] < log["end"]).all()
        assert (log["end"][:-1] <= log["start"][1:]).all()


def test_the_server_script_overwrites_nothing(tmp_path):
    earlier = tmp_path / "server_poisson_20.csv"
    earlier.write_text("kept")
    assert "new or empty folder" in measure_server(tmp_path, "--requests", "2").stderr
    assert earlier.read_text() == "kept"


def test_the_query_times_are_as_their_note_describes():
    times = qt.read_times(datasets.path("query_times.csv"))
    assert times.size == 4000
    assert times.mean() == pytest.approx(1.75e-3, abs=5e-6)
    assert times.var() / times.mean() ** 2 == pytest.approx(0.81, abs=0.005)


@pytest.mark.parametrize("name", ["queries.csv", "../errors.py"])
def test_an_unknown_data_set_lists_the_known_ones(name):
    with pytest.raises(qt.ParameterError, match=r"query_times\.csv"):
        datasets.path(name)
