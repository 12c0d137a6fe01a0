"""Real node processes, and a node to talk to them, on loopback and in a DDS domain of their own.

A test module that imports this is skipped where rclpy is missing. Use it as:

    with Graph() as graph:
        process = graph.start_node("bult_ros.nodes.tracker.node", "/robot", {"site": "hall"})
        poses = graph.listen(PoseWithCovarianceStamped, "/robot/pose")
        graph.wait(lambda: poses, "a pose")
"""

import contextlib
import fcntl
import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile

from bult_ros.nodes.harness.isolation import stay_on_loopback

TIMEOUT = 60.0  # s; reached only by a test that fails
DOMAINS = range(215, 233)  # clear of Linux's ephemeral ports, and of the domains that people choose
DEEP = QoSProfile(depth=1000)

stay_on_loopback()


class Process:
    """A child in a process group of its own, whose output is kept in `log`."""

    def __init__(self, command, environment, log_path):
        self._log_path = log_path
        with log_path.open("w") as log:
            self.popen = subprocess.Popen(command, env=environment, stdout=log, stderr=log, start_new_session=True)

    @property
    def log(self):
        return self._log_path.read_text(errors="replace")

    @property
    def alive(self):
        return self.popen.poll() is None

    def status(self, key):
        """A number from /proc/PID/status, such as VmRSS in kB."""
        lines = Path(f"/proc/{self.popen.pid}/status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith(f"{key}:"))

    def finish(self):
        """Wait for the end, and return the exit status."""
        return self.popen.wait(TIMEOUT)

    def finish_alone(self):
        """As `finish`, but fail if the process has left another running, and end that one."""
        status = self.finish()
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.popen.pid, signal.SIGKILL)
            pytest.fail(f"{self.popen.args} has left a process running")
        return status

    def stop(self, number=signal.SIGINT):
        """Signal the whole group, as a terminal does, and return the exit status."""
        self._signal(number)
        try:
            return self.finish()
        finally:
            self._signal(signal.SIGKILL)

    def _signal(self, number):
        if self.alive:
            os.killpg(self.popen.pid, number)


class Graph(contextlib.ExitStack):
    """Callbacks run only inside `wait`, so a test needs no lock. Leaving the block stops every process."""

    def __init__(self):
        super().__init__()
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        self.domain = self._reserve_domain()
        self.environment = {**os.environ, "ROS_DOMAIN_ID": str(self.domain), "ROS_LOG_DIR": str(self.folder)}
        self.processes = []
        context = rclpy.Context()
        context.init([], domain_id=self.domain, initialize_logging=False)
        self.callback(context.shutdown)
        self.node = rclpy.create_node("test", context=context, start_parameter_services=False, enable_rosout=False)
        self.callback(self.node.destroy_node)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self.node)
        self.callback(self._executor.shutdown)
        self._diagnostics = {}
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, DEEP)

    def start(self, command, environment=None):
        """Run any command in this domain."""
        process = Process(command, environment or self.environment, self.folder / f"{len(self.processes)}.log")
        self.processes.append(process)
        self.callback(process.stop)
        return process

    def start_node(self, module, namespace="/", parameters=None, arguments=(), environment=None):
        """Run a node's module. `arguments` are further ROS arguments, which the `parameters` override."""
        command = [sys.executable, "-m", module, "--ros-args", "-r", f"__ns:={namespace}", *map(str, arguments)]
        for name, value in (parameters or {}).items():
            command += ["-p", f"{name}:={json.dumps(value, default=str)}"]
        return self.start(command, environment)

    def listen(self, kind, topic, qos=DEEP):
        """A list to which the topic's messages are appended."""
        messages = []
        self.node.create_subscription(kind, topic, lambda message: messages.append(message), qos)
        return messages

    def advertise(self, kind, topic, qos=DEEP):
        """A publisher, once it has a subscriber."""
        publisher = self.node.create_publisher(kind, topic, qos)
        self.wait(publisher.get_subscription_count, f"a subscriber to {topic}")
        return publisher

    def wait(self, condition, what, timeout=TIMEOUT, repeat=None):
        """Spin until the condition gives something true, and return that. `repeat` is called twice a second."""
        end, due = time.monotonic() + timeout, 0.0
        while not (result := condition()):
            if time.monotonic() > end:
                logs = "\n".join(f"--- {each.popen.args}\n{each.log[-3000:]}" for each in self.processes[-3:])
                pytest.fail(f"waited {timeout:g} s for {what}\n{logs}")
            if repeat and time.monotonic() > due:
                due = time.monotonic() + 0.5
                repeat()
            self._executor.spin_once(0.05)
        return result

    def call(self, kind, service, request):
        """A service's response. The request is repeated, as DDS loses one that comes before discovery is complete."""
        client, futures = self.node.create_client(kind, service), []
        try:
            self.wait(client.service_is_ready, service)
            return self.wait(
                lambda: next((future.result() for future in futures if future.done()), None),
                f"an answer from {service}",
                repeat=lambda: futures.append(client.call_async(request)),
            )
        finally:
            self.node.destroy_client(client)

    def set_parameter(self, node, name, value):
        """The SetParametersResult from the node with this full name."""
        request = SetParameters.Request(parameters=[Parameter(name, value=value).to_parameter_msg()])
        return self.call(SetParameters, f"{node}/set_parameters", request).results[0]

    def diagnostic(self, name, condition=lambda *_: True, repeat=None):
        """The next (status, values by key) of this name for which `condition(status, values)` holds."""
        self._diagnostics.pop(name, None)

        def found():
            entry = self._diagnostics.get(name)
            return entry if entry and condition(*entry) else None

        try:
            return self.wait(found, f"the diagnostic {name}", repeat=repeat)
        except pytest.fail.Exception as failure:
            pytest.fail(f"{failure}\nlast: {self._diagnostics.get(name)}")

    def _on_diagnostics(self, array):
        for status in array.status:
            self._diagnostics[status.name] = (status, {pair.key: pair.value for pair in status.values})

    def _reserve_domain(self):
        for domain in DOMAINS:
            lock = self.enter_context((Path(tempfile.gettempdir()) / f"bult_ros_{os.getuid()}_{domain}.lock").open("w"))
            with contextlib.suppress(BlockingIOError):
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                return domain
        raise RuntimeError(f"other tests hold all DDS domains in {DOMAINS}")
