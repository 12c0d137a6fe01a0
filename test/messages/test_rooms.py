"""The messages of coded pilots, directions and any array."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

pytest.importorskip("rclpy", reason="needs ROS 2")

from std_msgs.msg import Header
from support.sensor_messages import sensed

from bult_ros import InputError, Pose, TrackerConfig, load_site
from bult_ros.messages.config import InputConfig
from bult_ros.messages.paths import DIRECTION, decode_paths, encode_paths
from bult_ros.messages.pilot_codes import decode_codes
from bult_ros.messages.pipeline import Pipeline
from bult_ros.model.codes import pilot_codes
from bult_ros.nodes.common.convert import cloud_message, codes_message
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.simulation.simulator import Simulator

CIRCLE = tuple(0.03 * part for turn in np.arange(8) * np.pi / 4 for part in (np.cos(turn), np.sin(turn), 0))
OFFSET, RPY = (0.2, -0.1, 0.5), (0.3, -0.2, 1.0)


def test_codes_are_signed_bytes_with_a_row_for_each_pilot():
    codes = pilot_codes(16, 6)
    image = codes_message(Header(), codes)
    assert (image.encoding, image.height, image.width, image.step) == ("8SC1", 16, 6, 6)
    assert np.array_equal(np.frombuffer(image.data, np.int8).reshape(16, 6), codes)
    assert np.array_equal(decode_codes(image, 6), codes)


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [("encoding", "mono8", "encoding"), ("width", 5, "site"), ("height", 17, "size"), ("data", bytes(96), "bad codes")],
)
def test_bad_codes_are_refused(field, value, cause):
    image = codes_message(Header(), pilot_codes(16, 6))
    setattr(image, field, value)
    with pytest.raises(InputError, match=cause):
        decode_codes(image, 6)


@pytest.mark.parametrize("mode", ["coded", "separate"])
def test_a_tilted_circle_is_mounted_by_tf_and_its_paths_hold_directions(mode):
    site, radio = load_site("lab"), {"antenna_positions": CIRCLE, "pilot_mode": mode}
    power = {"transmit_power_dbm": 20, "noise_power_dbm": -114, "bounces": 0}
    simulator = Simulator(site, SimulatorConfig(array_offset=OFFSET, array_rpy=RPY, **radio, **power))
    mounting = Pose(np.array(OFFSET), Rotation.from_euler("xyz", RPY).as_quat())
    pipeline = Pipeline(site, TrackerConfig(fixed_height=0, **radio), InputConfig(), lookup=lambda *_: mounting)
    for _ in range(60):
        simulator.request(pipeline.tracker.beams)
        messages = sensed(slot := simulator.step(), 100.0)
        messages.signal.header.frame_id = "array"
        (step,) = pipeline.on_imu(messages.imu) + pipeline.on_signal(messages.signal)
    assert step.estimate.position == pytest.approx(slot.truth.position, abs=0.1)

    cloud = cloud_message(Header(), encode_paths(site, step.estimate))
    points, sights = decode_paths(cloud), site.surface_positions - slot.array_position
    true = Rotation.from_quat(slot.truth.orientation).inv().apply(sights / np.linalg.norm(sights, axis=1)[:, None])
    assert np.column_stack([points[name] for name in DIRECTION]) == pytest.approx(true, abs=0.03)
    assert points["direction_xz"] == pytest.approx(step.estimate.direction_covariances[:, 2, 0])
    assert points["cosine"] == pytest.approx(slot.cosines, abs=0.03)
    cloud.fields = [field for field in cloud.fields if not field.name.startswith("direction")]  # as recorded by 0.1
    assert np.array_equal(decode_paths(cloud)["cosine"], points["cosine"])
