"""The aligner against motions in closed form."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

pytest.importorskip("rclpy", reason="needs ROS 2")

from support.sensor_messages import imu_message, odometry_message

from bult_ros.messages.alignment import MAX_WAITING, Aligner
from bult_ros.messages.config import InputConfig
from bult_ros.messages.drops import Drops
from bult_ros.messages.mountings import Mountings
from bult_ros.model.errors import InputError
from bult_ros.model.pose import Pose
from bult_ros.nodes.common.convert import header_message

EPOCH = 1.7e9
TURN_ACCELERATION = 1.0  # rad/s², at most


def attitude(time):
    return Rotation.from_euler("xyz", [0.2, -0.1, 2.5 + 0.7 * time + TURN_ACCELERATION * np.sin(time)])


def place(time):
    return Pose(np.array([time, np.sin(time), 0.0]), attitude(time).as_quat())


class Bench:
    def __init__(self, frames=None, **settings):
        self.drops, self.notes, self.done = Drops(), [], []
        lookup = None if frames is None else lambda _, frame: frames.get(frame)
        self.aligner = Aligner(InputConfig(**settings), Mountings("base_link", lookup, self.notes.append), self.drops)

    def signal(self, time):
        with self.drops.catching("signal"):
            self.aligner.add_signal(header_message(EPOCH + time, ""), None, None)

    def imu(self, time, offset=0.0):
        sign = (-1) ** round(time * 1000 / 7)  # q and -q are one orientation
        with self.drops.catching("imu/data"):
            self.aligner.add_imu(imu_message(EPOCH + time + offset, sign * attitude(time).as_quat()))

    def odometry(self, time):
        self.aligner.add_odometry(odometry_message(EPOCH + time, place(time)))

    def play(self, *streams):
        """Each stream is (method, times, delay). Returns each measurement's time and how long it waited."""
        events = [(time + delay, time, method) for method, times, delay in streams for time in times]
        waits = []
        for arrival, time, method in sorted(events, key=lambda event: event[0]):
            method(time)
            for measurement in self.aligner.ready():
                self.done.append(measurement)
                waits.append((measurement.stamp - EPOCH, arrival - (measurement.stamp - EPOCH)))
        return np.array(waits).reshape(-1, 2).T

    def worst_error(self):
        return max((Rotation.from_quat(m.orientation) * attitude(m.stamp - EPOCH).inv()).magnitude() for m in self.done)

    def orientation(self, reported, frame="base_link"):
        self.aligner.add_imu(imu_message(EPOCH, reported.as_quat(), frame))
        self.signal(0.0)
        return Rotation.from_quat(next(self.aligner.ready()).orientation)


SLOTS = 0.2037 + 0.02 * np.arange(50)


@pytest.mark.parametrize("rate", [10, 33, 50, 200, 1000])
@pytest.mark.parametrize(("signal_delay", "imu_delay"), [(0, 0), (0.2, 0), (0, 0.1)])
def test_the_orientation_is_that_at_the_signals_stamp(rate, signal_delay, imu_delay):
    bench = Bench()
    times, waits = bench.play((bench.signal, SLOTS, signal_delay), (bench.imu, np.arange(0, 1.4, 1 / rate), imu_delay))
    assert times == pytest.approx(SLOTS, abs=1e-6) and not bench.drops.counts
    assert bench.worst_error() < TURN_ACCELERATION / rate**2 / 8 + 3e-4
    assert waits.max() <= max(signal_delay, imu_delay + (1 / rate if rate < 100 else 0)) + 1e-6


def test_a_gap_in_the_imu_is_not_bridged():
    bench, imu_times = Bench(), np.arange(0, 1.4, 0.01)
    times, _ = bench.play(
        (bench.signal, SLOTS, 0), (bench.imu, imu_times[(imu_times < 0.405) | (imu_times > 0.895)], 0)
    )
    assert times == pytest.approx(SLOTS[(SLOTS < 0.41) | (SLOTS > 0.9)], abs=1e-6)
    assert bench.drops.counts == {("signal", "stale IMU"): len(SLOTS) - len(times)}


@pytest.mark.parametrize(
    ("offset", "words"), [(-37.0, "behind"), (-0.6, "behind"), (37.0, "ahead"), (-1.6e9, "behind")]
)
def test_another_clock_is_reported_with_the_offset_that_mends_it(offset, words):
    def run(**settings):
        bench = Bench(**settings)
        bench.play((bench.signal, SLOTS, 0), (lambda time: bench.imu(time, offset), np.arange(0, 1.2, 0.005), 0))
        return bench

    bench = run()
    detail = bench.drops.details["signal", "clock offset"]
    advised = float(detail.split("add ")[1].split()[0])
    assert words in detail and advised == pytest.approx(-offset, abs=0.006)
    assert not bench.done
    mended = run(imu_time_offset=advised)
    assert len(mended.done) == len(SLOTS) and mended.worst_error() < 0.01


def test_signals_without_an_imu_do_not_pile_up():
    bench = Bench()
    bench.play((bench.signal, np.arange(1000) * 1e-4, 0))
    assert bench.drops.counts == {("signal", "overload"): 1000 - MAX_WAITING}
    bench.play((bench.signal, SLOTS, 0))
    assert bench.drops.counts["signal", "no IMU"] >= len(SLOTS)
    assert bench.drops.counts.total() == 1000 + len(SLOTS) - 13  # those within imu_timeout still wait


@pytest.mark.parametrize("imu_delay", [-0.1, 0.1])
def test_both_topics_go_back_in_either_order(imu_delay):
    bench = Bench()
    for start in (30, 0):
        streams = (bench.signal, SLOTS + start, 0), (bench.imu, np.arange(0.2, 1.3, 0.01) + start, imu_delay)
        times, _ = bench.play(*streams)
    assert times == pytest.approx(SLOTS[2:], abs=1e-6) and bench.worst_error() < 3e-4


@pytest.mark.parametrize("rate", [10, 50, 1000])
def test_odometry_never_delays_a_signal_and_is_left_out_when_old(rate):
    bench = Bench()
    odometry_times = np.arange(0, 0.601, 1 / rate)
    _, waits = bench.play((bench.imu, SLOTS, 0), (bench.signal, SLOTS, 0), (bench.odometry, odometry_times, 0))
    assert waits == pytest.approx(0, abs=1e-6)
    for time, measurement in zip(SLOTS, bench.done, strict=True):
        assert (measurement.odometry is None) == (time > 0.85)
        if time < 0.6:
            assert np.linalg.norm(measurement.odometry.position - place(time).position) < 1 / rate**2 + 1e-4


def test_odometry_of_another_frame_is_moved_to_the_base():
    bench = Bench({"axle": Pose(np.array([-0.5, 0, 0]), np.eye(4)[3])})
    facing_y = Rotation.from_euler("z", np.pi / 2).as_quat()
    bench.aligner.add_odometry(odometry_message(EPOCH, Pose(np.array([1, 2, 0]), facing_y), child="axle"))
    bench.play((bench.imu, [0], 0), (bench.signal, [0], 0))
    assert bench.done[0].odometry.position == pytest.approx([1, 2.5, 0])


def same(first, second):
    return (first * second.inv()).magnitude() < 1e-9


@pytest.mark.parametrize("rpy", [(np.pi, 0, 0), (0, 0, np.pi / 2), (0.3, -0.4, 2.0)])
def test_a_turned_imu_is_undone_by_tf_or_by_the_setting(rpy):
    mounting = Rotation.from_rotvec([0, 0, rpy[2]]) * Rotation.from_rotvec([0, rpy[1], 0])
    mounting *= Rotation.from_rotvec([rpy[0], 0, 0])
    for bench in (Bench({"imu": Pose(np.ones(3), mounting.as_quat())}), Bench({}, imu_rpy=rpy)):
        assert same(bench.orientation(attitude(1) * mounting, "imu"), attitude(1))


def test_ned_north_is_the_sites_y_axis():
    north_east_nose_up = Rotation.from_euler("ZY", [30, 10], degrees=True)  # compass heading 30°
    nose = [np.sin(np.pi / 6) * np.cos(np.pi / 18), np.cos(np.pi / 6) * np.cos(np.pi / 18), np.sin(np.pi / 18)]
    for settings in ({"imu_convention": "ned_frd"}, {"imu_convention": "ned", "imu_rpy": (np.pi, 0, 0)}):
        base = Bench(**settings).orientation(north_east_nose_up)
        assert base.apply([1, 0, 0]) == pytest.approx(nose) and base.apply([0, 0, 1])[2] > 0.9


def test_the_yaw_offset_turns_about_the_vertical():
    assert same(Bench(imu_yaw_offset=0.5).orientation(attitude(1)), Rotation.from_euler("z", 0.5) * attitude(1))


def test_an_unknown_frame_is_refused_with_tf_and_named_once_without():
    with pytest.raises(InputError, match=r"no transform.*'imu'.*imu_rpy"):
        Bench({}).orientation(attitude(1), "imu")
    bench = Bench()
    assert same(bench.orientation(attitude(1), "imu"), attitude(1))
    bench.aligner.add_imu(imu_message(EPOCH + 0.1, attitude(1).as_quat(), "imu"))
    assert len(bench.notes) == 1 and "'imu'" in bench.notes[0]
