"""The codecs against bytes packed by hand, and through both message libraries."""

import array
import struct

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")

from rclpy.serialization import serialize_message
from sensor_msgs.msg import Image, PointCloud2, PointField

from bult_ros.messages.beam_request import BeamCodec
from bult_ros.messages.paths import decode_paths, encode_paths
from bult_ros.messages.signal import MAX_SAMPLES, decode_signal
from bult_ros.model.beams import Beams
from bult_ros.model.errors import InputError
from bult_ros.nodes.common.convert import cloud_message, header_message, signal_message
from bult_ros.tracking.estimate import Estimate

HEADER = header_message(12.5, "map")
SAMPLES = np.arange(12).reshape(3, 4) * (100 - 7j) - 300


def packed_image(encoding="32FC2", big_endian=False, padding=0):
    code, number = {"32FC2": ("f", float), "64FC2": ("d", float), "16SC2": ("h", int)}[encoding]
    form = (">" if big_endian else "<") + 2 * code
    rows = [
        b"".join(struct.pack(form, number(x.real), number(x.imag)) for x in row) + b"\xff" * padding for row in SAMPLES
    ]
    data = array.array("B", b"".join(rows))
    return Image(height=3, width=4, encoding=encoding, is_bigendian=int(big_endian), step=len(rows[0]), data=data)


def random_beams(site):
    rng = np.random.default_rng(0)
    station, *surfaces = (np.exp(7j * rng.random(each.elements)) for each in (site.base_station, *site.surfaces))
    return Beams(station / np.linalg.norm(station), tuple(surfaces))


def flat(beams):
    return np.concatenate([beams.base_station, *beams.surfaces])


def packed_cloud(beams, change=lambda rows: rows):
    """Big-endian, in other types and another order than ours, with padded points in two padded rows."""
    rows = [
        (w.imag, n, k, w.real) for k, ws in enumerate((beams.base_station, *beams.surfaces)) for n, w in enumerate(ws)
    ]
    points = [struct.pack(">diBd3x", *row) for row in change(rows[::-1])]
    half = len(points) // 2
    data = b"".join([*points[:half], b"12345", *points[half:], b"12345"])
    layout = (("im", 0, 8), ("element", 8, 5), ("array", 12, 2), ("re", 13, 8))
    fields = [PointField(name=name, offset=offset, datatype=kind, count=1) for name, offset, kind in layout]
    return PointCloud2(
        height=2, width=half, fields=fields, is_bigendian=True, point_step=24, row_step=24 * half + 5, data=data
    )


@pytest.mark.parametrize("encoding", ["32FC2", "64FC2", "16SC2"])
@pytest.mark.parametrize("big_endian", [False, True])
@pytest.mark.parametrize("padding", [0, 3, 16])
def test_signal_is_read_in_every_layout(encoding, big_endian, padding):
    image = packed_image(encoding, big_endian, padding)
    assert (decode_signal(image, 4) == SAMPLES).all()
    image.data = image.data[: len(image.data) - padding]
    assert (decode_signal(image, 4) == SAMPLES).all()


def test_signal_is_written_as_packed_floats():
    written, packed = signal_message(HEADER, np.asfortranarray(SAMPLES)), packed_image()
    packed.header = HEADER
    assert written == packed


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ("encoding", "rgb8", "wrong encoding"),
        ("width", 5, "wrong width"),
        ("height", 0, "wrong height"),
        ("height", MAX_SAMPLES // 4 + 1, "wrong height"),
        ("height", 2, "wrong size"),
        ("step", 31, "wrong step"),
        ("step", 2**32 - 1, "wrong size"),
        ("data", bytes(95), "wrong size"),
        ("data", b"", "wrong size"),
    ],
)
def test_a_malformed_signal_is_refused(field, value, cause):
    image = packed_image()
    setattr(image, field, value)
    with pytest.raises(InputError, match=cause):
        decode_signal(image, 4)


def test_a_beam_request_places_each_weight_at_its_element(paper_site):
    beams = random_beams(paper_site)
    cloud = cloud_message(HEADER, BeamCodec(paper_site).encode(beams))
    assert [field.name for field in cloud.fields] == ["x", "y", "z", "array", "element", "re", "im"]
    assert cloud.width == 32 + 7 * 64
    x, y, z, surface, element, re, im = struct.unpack_from("<3f2H2f", cloud.data, (32 + 64 + 5) * cloud.point_step)
    assert (surface, element) == (2, 5)
    assert (x, y, z) == pytest.approx((-30 + (5 - 31.5) * paper_site.wavelength / 2, 20, 10))
    assert complex(re, im) == pytest.approx(beams.surfaces[1][5], abs=1e-6)


def test_a_beam_request_is_read_in_any_layout(paper_site):
    beams = random_beams(paper_site)
    assert (flat(BeamCodec(paper_site).decode(packed_cloud(beams))) == flat(beams)).all()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda rows: rows[2:], "wrong site"),
        (lambda rows: [rows[1], *rows[1:]], "wrong site"),
        (lambda rows: [(np.nan, *rows[0][1:]), *rows[1:]], "bad weights"),
        (lambda rows: [(3.0, *rows[0][1:]), *rows[1:]], "bad weights"),
        (lambda _: [], "wrong size"),
    ],
)
def test_a_request_that_does_not_fit_the_site_is_refused(paper_site, change, cause):
    with pytest.raises(InputError, match=cause):
        BeamCodec(paper_site).decode(packed_cloud(random_beams(paper_site), change))


@pytest.mark.parametrize(("field", "value"), [("name", "real"), ("datatype", 0), ("offset", 17)])
def test_a_cloud_with_a_bad_field_is_refused(paper_site, field, value):
    cloud = packed_cloud(random_beams(paper_site))
    setattr(cloud.fields[3], field, value)
    with pytest.raises(InputError, match=r"wrong fields.*'re'"):
        BeamCodec(paper_site).decode(cloud)


def test_paths_keep_gains_of_any_size(paper_site):
    values = np.linspace(0.1, 0.7, 7)
    estimate = Estimate(1, np.zeros(3), np.eye(4)[3], np.eye(6), -values, values**9, values * 1e60j, 2 * values, values)
    points = decode_paths(cloud_message(HEADER, encode_paths(paper_site, estimate)))
    assert list(points[["x", "y", "z"]][6]) == [30, 20, 5]
    assert (points["gain_re"] + 1j * points["gain_im"] == estimate.gains).all()
    assert (points["cosine"] == -values).all() and (points["variance"] == values**9).all()
    assert np.allclose(points["presence"], values) and (points["gain_variance"] == 2 * values).all()


def test_messages_from_a_bag_library_decode_alike(paper_site):
    typesys = pytest.importorskip("rosbags.typesys")
    store = typesys.get_typestore(typesys.Stores.ROS2_HUMBLE)
    image = store.deserialize_cdr(serialize_message(packed_image("16SC2", True, 3)), "sensor_msgs/msg/Image")
    assert (decode_signal(image, 4) == SAMPLES).all()
    codec, beams = BeamCodec(paper_site), random_beams(paper_site)
    cloud = serialize_message(cloud_message(HEADER, codec.encode(beams)))
    decoded = codec.decode(store.deserialize_cdr(cloud, "sensor_msgs/msg/PointCloud2"))
    assert np.allclose(flat(decoded), flat(beams), atol=1e-6)
