import importlib.util
import os
import signal
import subprocess
import sys

import pytest

START = "import sys; from bult_ros.nodes import executables; {}; sys.exit(executables.tracker())"


def run(*arguments, before="pass"):
    command = [sys.executable, "-c", START.format(before), *arguments]
    confined = os.environ | {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_DOMAIN_ID": "101",
    }  # should a node start
    return subprocess.run(command, env=confined, capture_output=True, text=True, timeout=60)


@pytest.mark.parametrize("start", ["import bult_ros.nodes", "from bult_ros import cli; cli.limit_blas_threads()"])
def test_the_thread_limit_comes_before_numpy_and_leaves_the_users_own(start):
    shown = "print('numpy' in sys.modules, os.getenv('OPENBLAS_NUM_THREADS'), os.getenv('MKL_NUM_THREADS'))"
    environment = {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}
    command = [sys.executable, "-c", f"import os, sys; {start}; {shown}"]
    printed = subprocess.check_output(command, env=environment | {"MKL_NUM_THREADS": "3"}, text=True)
    assert printed.split() == ["False", "1", "3"]


def test_help_starts_no_node():
    result = run("--help")
    assert result.returncode == 0 and result.stdout.startswith("usage: bult_tracker")


def test_a_parameter_without_ros_args_is_not_silently_ignored():
    result = run("-p", "site:=hall")
    assert result.returncode == 2 and result.stderr.count("\n") == 1 and "'-p' before --ros-args" in result.stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_stop_during_the_imports_is_clean(number):
    hook = f"lambda event, args: event == 'import' and 'rclpy' in args[0] and os.kill(os.getpid(), {int(number)})"
    if not importlib.util.find_spec("rclpy"):
        pytest.skip("needs ROS 2")
    result = run(before=f"import os; sys.addaudithook({hook})")
    assert result.returncode == 0 and not result.stderr
