import os
import re
import signal
import sys

import numpy as np
import pytest
from support.dds import Graph

pytest.importorskip("matplotlib")


@pytest.fixture
def graph():
    with Graph() as graph:
        yield graph


def start(graph, module, *arguments):
    return graph.start([sys.executable, "-m", f"bult_ros.nodes.{module}", *map(str, arguments)])


def assert_no_process_is_left(process):
    with pytest.raises(ProcessLookupError):
        os.killpg(process.popen.pid, 0)


def test_the_demo_follows_a_trajectory_file_and_draws_it(graph, tmp_path):
    times = np.arange(41) / 10
    yaws, zeros = 0.3 * times, 0 * times
    columns = [times, 3 * np.sin(yaws), -3 * np.cos(yaws), 1 + zeros, zeros, zeros, np.sin(yaws / 2), np.cos(yaws / 2)]
    np.savetxt(trajectory := tmp_path / "bogen ö: 1.tum", np.column_stack(columns))
    picture = tmp_path / "new" / "demo.png"
    options = ["--site", "hall", "--fast", "--sim", "imu_tilt_bias=0,0.002", "--out", picture.parent]
    process = start(graph, "demo", "--trajectory", trajectory, *options)
    assert process.finish() == 0, process.log
    rmse, claim = map(float, re.search(r"position RMSE +([\d.]+) m, claims ([\d.]+) m", process.log).groups())
    assert 0 < rmse < 0.1 and 0 < claim < 0.2
    assert float(re.search(r"([\d.]+)% of 200 slots", process.log)[1]) > 50
    assert len(set(re.findall(r"\(process (\d+)\)", process.log))) == 2
    assert picture.read_bytes().startswith(b"\x89PNG")
    assert_no_process_is_left(process)


def test_a_stopped_demo_reports_what_it_has_and_ends_the_tracker(graph, tmp_path):
    process = start(graph, "demo", "--duration", 1000, "--out", tmp_path)
    graph.wait(lambda: " s   error" in process.log, "the first line of progress")
    process.popen.send_signal(signal.SIGTERM)
    assert process.finish() == 0, process.log
    assert "site concrete_hall" in process.log
    assert (tmp_path / "demo.png").exists() and "Traceback" not in process.log
    assert_no_process_is_left(process)


def test_the_demo_shows_a_fleet(graph, tmp_path):
    process = start(graph, "demo", "--fast", "--robots", 2, "--duration", 2.1, "--out", tmp_path)
    assert process.popen.wait(180) == 0, process.log
    errors = re.search(r"2.0 s   error ([\d.]+) m, ([\d.]+) m", process.log).groups()
    assert max(map(float, errors)) < 0.5 and process.log.count("position RMSE") == 2
    assert "bult_controller (process" in process.log
    assert_no_process_is_left(process)


def test_the_demo_shows_the_bench(graph, tmp_path):
    slow = ["--sim", "sample_rate=50000", "--sim", "motion=parked"]
    process = start(graph, "demo", "--bench", *slow, "--duration", 8, "--out", tmp_path)
    assert process.popen.wait(180) == 0, process.log
    assert "bult_radio (process" in process.log and "jumps of north" in process.log and "cannot use" not in process.log
    assert_no_process_is_left(process)


def test_the_demo_refuses_a_misspelt_parameter(graph, tmp_path):
    process = start(graph, "demo", "--tracker", "coast_tme=1", "--out", tmp_path)
    assert process.finish() == 2
    assert process.log.splitlines()[-1] == "error: unknown parameter 'coast_tme'; did you mean 'coast_time'?"


def test_the_latency_tool_prints_both_tables(graph):
    process = start(graph, "latency", "--slots", 25, "--memory-slots", 50)
    assert process.popen.wait(180) == 0, process.log
    for name in ("echo", "bult_tracker"):
        median, p99, worst = map(float, re.search(rf"^{name} +\d+/25(.*)", process.log, re.MULTILINE)[1].split())
        assert 0 < median <= p99 <= worst
    resident, peak = map(float, re.search(r"(?:^|\r) +50 +\d+(.*)", process.log, re.MULTILINE)[1].split())
    assert 0 < resident <= peak and "/50 [" in process.log, "a progress bar"
    assert_no_process_is_left(process)
