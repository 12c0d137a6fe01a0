import dataclasses

from support.dds import Graph

# isort: split
from support.sensor_messages import sensed

from bult_ros.messages.config import InputConfig
from bult_ros.messages.pipeline import Pipeline
from bult_ros.nodes.common.clock import LazyClock
from bult_ros.nodes.common.reports import Reports
from bult_ros.nodes.tracker.diagnostics import Diagnostics
from bult_ros.nodes.tracker.input_watch import InputWatch
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.simulation.simulator import Simulator
from bult_ros.tracking.config import TrackerConfig

START = (-10.0, 0.0, 0.0)


def test_rejected_paths_are_named_and_counted(paper_site):
    pipeline = Pipeline(paper_site, TrackerConfig(), InputConfig(initial_position=START))
    simulator, steps = Simulator(paper_site, SimulatorConfig(start_position=START, transmit_power_dbm=10)), []
    for _ in range(10):
        simulator.request(pipeline.tracker.beams)
        messages = sensed(simulator.step(), 100.0)
        steps += pipeline.on_imu(messages.imu) + pipeline.on_signal(messages.signal)
    name = paper_site.surfaces[1].name
    pipeline.tracker.status = rejecting = dataclasses.replace(steps[-1].status, rejected=(name,))
    with Graph() as graph:
        node = graph.node
        diagnostics = Diagnostics(node, LazyClock(node), pipeline, InputWatch(node), Reports(node))
        diagnostics.record([*steps[:-2], *(step._replace(status=rejecting) for step in steps[-2:])], 0.0)
        status, values = graph.diagnostic("test: surfaces", repeat=lambda: diagnostics.publish(600, {}, {}))
    assert status.message.endswith(f"rejected: {name}") and values["rejected"] == name
    assert values[f"{name} rejected slots"] == "2"
