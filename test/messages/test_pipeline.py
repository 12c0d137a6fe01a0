"""The pipeline in a closed loop with the simulator, on real messages but without DDS."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

pytest.importorskip("rclpy", reason="needs ROS 2")

from support.sensor_messages import rviz_pose, sensed

from bult_ros.messages.config import InputConfig
from bult_ros.messages.pipeline import Pipeline
from bult_ros.model.pose import Pose
from bult_ros.nodes.common.convert import cloud_message, header_message
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.simulation.simulator import Simulator
from bult_ros.tracking.config import TrackerConfig

START = (-10.0, 0.0, 0.0)
MAX_ERROR = 0.35  # m


class Loop:
    def __init__(self, site, tracker=None, inputs=None, lookup=None):
        inputs = InputConfig(**{"initial_position": START, **(inputs or {})})
        self.site, self.pipeline = site, Pipeline(site, TrackerConfig(**(tracker or {})), inputs, lookup=lookup)
        self.epoch, self._truths = 1000.0, {}
        self.place()

    def place(self, **world):
        world = {"start_position": START, "transmit_power_dbm": 10, **world}
        self.simulator = Simulator(self.site, SimulatorConfig(**world))

    def run(self, slots, imu_every=1, odometry=False, adapt=lambda _: None):
        """Returns the steps. No pose among them is wrong."""
        steps = []
        for number in range(1, slots + 1):
            self.simulator.request(self.pipeline.tracker.beams)
            self.slot = self.simulator.step()
            self._truths[round(self.epoch + self.slot.stamp, 4)] = self.slot.truth.position
            messages = sensed(self.slot, self.epoch, odometry)
            adapt(messages)
            if odometry:
                self.pipeline.on_odometry(messages.odometry)
            steps += self.pipeline.on_signal(messages.signal)
            if number % imu_every == 0:
                steps += self.pipeline.on_imu(messages.imu)
        for estimate in estimates(steps):
            assert np.linalg.norm(estimate.position - self._truths[round(estimate.stamp, 4)]) < MAX_ERROR
        return steps


def estimates(steps):
    return [step.estimate for step in steps if step.estimate]


def test_a_10_hz_imu_keeps_the_track_of_a_turning_robot(paper_site):
    loop = Loop(paper_site)
    loop.run(10)
    assert len(estimates(loop.run(500, imu_every=5))) >= 490 and not loop.pipeline.drops.counts


def test_a_10_hz_imu_allows_a_cold_start(paper_site):
    loop = Loop(paper_site, inputs={"initial_position": None})
    assert len(estimates(loop.run(250, imu_every=5))) >= 50


@pytest.mark.parametrize("heading", ["absolute", "relative"])
def test_a_robot_that_stays_through_a_clock_jump_is_not_searched_for(paper_site, heading):
    loop = Loop(paper_site, {"imu_heading": heading})
    loop.place(imu_yaw_bias=2.0 if heading == "relative" else 0.05)
    assert estimates(loop.run(300)[-1:])
    loop.epoch -= 500
    assert len(estimates(loop.run(20))) >= 12 and loop.pipeline.clock_jumps == 1


@pytest.mark.parametrize(("start", "within"), [(START, 30), ((-20.0, 8.0, 1.0), 250)], ids=["start", "elsewhere"])
@pytest.mark.parametrize("driven", [30, 300])
def test_a_robot_that_moves_with_a_clock_jump_gets_no_wrong_pose(paper_site, start, within, driven):
    loop = Loop(paper_site)
    loop.run(driven)
    loop.place(start_position=start, seed=1)
    assert estimates(loop.run(within)[-1:]) and loop.pipeline.state == "tracking"


def test_a_clock_that_leaps_decades_ahead_is_survived(paper_site):
    loop = Loop(paper_site)
    loop.run(30, odometry=True)
    loop.epoch += 1.7e9
    assert estimates(loop.run(150, odometry=True)[-1:]) and not loop.pipeline.drops.counts


@pytest.mark.parametrize("use", [True, False])
def test_odometry_reaches_the_tracker_unless_switched_off(paper_site, use):
    steps = Loop(paper_site, inputs={"use_odometry": use}).run(10, odometry=True)
    assert [step.measurement.odometry is not None for step in steps] == [use] * 10


def test_an_initial_pose_outlives_the_arrival_of_the_arrays_mounting(paper_site):
    def in_array_frame(messages):
        messages.signal.header.frame_id = "array"

    mounting = Pose(np.array([0.5, 0.2, 0.6]), Rotation.from_euler("z", 90, degrees=True).as_quat())
    loop = Loop(paper_site, inputs={"initial_position": (-24, 14, 0)}, lookup=lambda *_: mounting)
    loop.place(array_axis=(0, 1, 0), array_offset=mounting.position)
    assert loop.pipeline.on_initial_pose(rviz_pose(-10, 0, 0))
    assert estimates(loop.run(60, adapt=in_array_frame)[-1:])
    loop.run(1, adapt=lambda messages: setattr(messages.signal, "header", header_message(0, "")))
    assert len(estimates(loop.run(3, adapt=in_array_frame))) == 3  # a header left empty changed nothing
    loop.pipeline.configure(TrackerConfig(coast_time=1), InputConfig())
    assert loop.pipeline.tracker.config.array_offset == (0.5, 0.2, 0.6)


def test_a_recorded_request_does_not_count_for_the_signal_that_it_answers(paper_site):
    loop = Loop(paper_site)
    pipeline, requests = loop.pipeline, []
    for stamp in (0.0, 1000.02):  # the second overtook its signal
        pipeline.search()
        requests.append(pipeline.tracker.beams)
        cloud = cloud_message(header_message(stamp, "map"), pipeline.beam_codec.encode(requests[-1]))
        pipeline.on_recorded_request(cloud)
    assert not np.allclose(requests[0].surfaces, requests[1].surfaces, atol=0.1)
    for step, request in zip(loop.run(2), requests, strict=True):
        assert np.allclose(step.measurement.beams.surfaces, request.surfaces, atol=1e-6)


def test_a_numerical_failure_costs_a_search_and_not_the_process(paper_site, monkeypatch):
    loop = Loop(paper_site)
    loop.run(10)
    with monkeypatch.context() as patch:
        patch.setattr(loop.pipeline.tracker, "step", lambda *_: np.linalg.inv(np.zeros((2, 2))))
        assert not loop.run(1)
    assert loop.pipeline.drops.counts == {("signal", "numerical failure"): 1} and loop.pipeline.state == "searching"
    assert estimates(loop.run(150)[-1:])
