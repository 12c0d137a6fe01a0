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
