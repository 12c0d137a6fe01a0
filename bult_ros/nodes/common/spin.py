"""Runs a node as a process: one line for a bad start, and status 0 after Ctrl-C or SIGTERM."""

import re
import signal
import sys
from collections.abc import Callable

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from bult_ros.model.errors import BultError
from bult_ros.nodes.common.parameters import check_names
from bult_ros.nodes.executables import REFUSED, STOP_SIGNALS

STOP_DELAY = 0.2  # s; Python sees a signal only when the executor's wait returns
THREAD_TURN = 2e-4  # s for which a thread may keep another waiting. Python's own 5 ms would misdate a panel's answer


def run(make_node: Callable[[], Node], done: Callable[[], bool] = lambda: False) -> int:
    """Spin the node until a signal comes or `done()`, and return the exit status."""
    # rclpy's own handlers shut the context down under a running callback, whose next publish then raises.
    stops: list[int] = []
    for number in STOP_SIGNALS:
        signal.signal(number, lambda received, _: stops.append(received))
    node = None
    try:
        _init()
        node = make_node()
        check_names(node)
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        while not stops and not done():
            executor.spin_once(STOP_DELAY)
        executor.shutdown()
    except BultError as error:
        print(f"error: {error}", file=sys.stderr)
        return REFUSED
    finally:
        for number in STOP_SIGNALS:  # under ros2 launch, Ctrl-C arrives twice
            signal.signal(number, signal.SIG_IGN)
        if node is not None:
            node.destroy_node()
        rclpy.try_shutdown()
    return 0


def _init() -> None:
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        cause = " ".join(re.sub(r",? at \S+:\d+", "", str(error)).split())
        hint = "; write every number of a list with a decimal point, or none" if "same type" in cause else ""
        raise BultError(f"cannot use the ROS arguments: {cause}{hint}") from None
