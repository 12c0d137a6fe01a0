"""Bags: written by `bult simulate`, changed as real recordings differ, and read by `bult replay`."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.simulated import bult, refusal

pytest.importorskip("rosbags")

from rosbags.rosbag2 import CompressionFormat, CompressionMode, Reader, StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from bult_ros import Tracker
from bult_ros.cli import main
from bult_ros.evaluation import picture
from bult_ros.files.calibration_file import load_calibration
from bult_ros.files.resources import config_path
from bult_ros.files.tum import load_tum
from bult_ros.messages.beam_request import BeamCodec
from bult_ros.recordings.reader import Bag
from bult_ros.simulation.config import SimulatorConfig
from bult_ros.simulation.simulator import Simulator

STORE = get_typestore(Stores.ROS2_JAZZY)
SLOTS = 100


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """The folder of a simulated run with odometry; its bag is `bag`."""
    folder = tmp_path_factory.mktemp("recorded")
    assert main(["simulate", "--duration", "2", "--odometry", "--out", str(folder), "--bag", str(folder / "bag")]) == 0
    return folder


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def replay(capsys, tmp_path, monkeypatch):
    """Replays a bag, and returns its summary. Drawing takes longer than the replay, and is tested once."""
    monkeypatch.setattr(picture, "save_picture", lambda *_: None)

    def run(*words):
        status, _, err = bult(capsys, "replay", *words, "--out", "replayed", "--settle", "0")
        assert status == 0, err
        return json.loads((tmp_path / "replayed" / "summary.json").read_text())

    return run


@pytest.fixture
def rows(recorded):
    """The bag as a list of topic, time and message."""
    with Reader(recorded / "bag") as reader:
        return [(each.topic, time, STORE.deserialize_cdr(data, each.msgtype)) for each, time, data in reader.messages()]


def write(path, rows, storage=StoragePlugin.MCAP, compression=CompressionMode.NONE):
    writer, connections = Writer(path, version=9, storage_plugin=storage), {}
    writer.set_compression(compression, CompressionFormat.ZSTD)
    with writer:
        for topic, time, message in rows:
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, message.__msgtype__, typestore=STORE)
            data = message if isinstance(message, bytes) else STORE.serialize_cdr(message, message.__msgtype__)
            writer.write(connections[topic], time, data)
    return path


def without(rows, *topics):
    return [row for row in rows if row[0] not in topics]


def test_the_bag_holds_the_nodes_topics(recorded, rows):
    counts = {name: topic.messages for name, topic in Bag(recorded / "bag").topics.items()}
    each_slot = dict.fromkeys(["/signal", "/imu/data", "/odom", "/ground_truth", "/pose", "/paths"], SLOTS)
    assert counts == {**each_slot, "/beam_request": SLOTS + 1, "/initialpose": 1}
    last = [message for topic, _, message in rows if topic == "/pose"][-1].pose.pose.position
    assert np.allclose([last.x, last.y, last.z], load_tum(recorded / "estimate.tum").positions[-1], atol=1e-6)


def test_a_replay_repeats_the_run(recorded, capsys, tmp_path):
    status, out, _ = bult(capsys, "replay", recorded / "bag")
    assert status == 0 and "site hall" in out and "note" not in out
    for name, tolerance in (("truth.tum", 2e-6), ("estimate.tum", 0.01)):
        live, again = load_tum(recorded / name), load_tum(tmp_path / "out/replay" / name)
        assert np.array_equal(live.stamps, again.stamps)
        assert abs(live.positions - again.positions)[10:].max() < tolerance
    assert (tmp_path / "out/replay/run.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("storage", "compression", "part"),
    [
        (StoragePlugin.SQLITE3, CompressionMode.NONE, ""),
        (StoragePlugin.SQLITE3, CompressionMode.NONE, "copy.db3"),
        (StoragePlugin.SQLITE3, CompressionMode.FILE, "metadata.yaml"),
        (StoragePlugin.SQLITE3, CompressionMode.FILE, "copy.db3.zstd"),
        (StoragePlugin.MCAP, CompressionMode.FILE, "copy.mcap.zstd"),
        (StoragePlugin.MCAP, CompressionMode.STORAGE, ""),
        (StoragePlugin.MCAP, CompressionMode.MESSAGE, "copy.mcap"),
    ],
)
def test_each_storage_is_read(rows, replay, tmp_path, storage, compression, part):
    summary = replay(write(tmp_path / "copy", rows[:210], storage, compression) / part)
    assert summary["slots"] == 30 and summary["rmse"] < 0.1 and not summary["notes"]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("durability: 1", "durability: 2"),
        ("RIHS01_", "RIHS01_0"),
        ("version: 8", "version: 99"),
        ("bag.mcap", "b.mcap"),
    ],
)
def test_metadata_that_differs_from_the_storage_file_loses_nothing(recorded, tmp_path, old, new):
    metadata = shutil.copytree(recorded / "bag", tmp_path / "bag") / "metadata.yaml"
    assert old in metadata.read_text()
    metadata.write_text(metadata.read_text().replace(old, new))
    bag = Bag(metadata)
    assert len(list(bag.messages(["/beam_request", "/signal"]))) == 2 * SLOTS + 1 and not bag.damage


def test_messages_that_the_metadata_counts_and_the_files_lack_are_reported(recorded, rows, replay, capsys, tmp_path):
    shutil.copy(recorded / "bag/metadata.yaml", write(tmp_path / "bag", without(rows[:210], "/odom")))
    (note,) = replay("bag")["notes"]
    assert "100 of 100 on /odom" in note and "70 of 100 on /signal" in note
    shutil.copy(recorded / "bag/metadata.yaml", write(tmp_path / "mute", without(rows[:35], "/signal")))
    assert "100 of 100 on /signal" in refusal(capsys, "replay", "mute")


def test_a_split_bag_is_read_in_order_past_a_missing_or_unreadable_part(rows, tmp_path):
    signals, folder = [row for row in rows if row[0] == "/signal"], tmp_path / "split"
    metadata = write(folder, signals[:40]) / "metadata.yaml"
    (folder / "split.mcap").write_bytes(b"")
    for number, first in ((9, 0), (10, 10)):
        shutil.move(write(tmp_path / f"p{number}", signals[first : first + 10]) / f"p{number}.mcap", folder)
    metadata.write_text(
        metadata.read_text().replace("- split.mcap", "- split.mcap\n  - p8.mcap\n  - p9.mcap\n  - p10.mcap")
    )
    assert "p8.mcap is missing" in Bag(folder).damage and "20 of 40 on /signal" in Bag(folder).damage
    for _ in ("with metadata", "without"):
        assert [time for _, time, _ in Bag(folder).messages(["/signal"])] == [row[1] for row in signals[:20]]
        metadata.unlink(missing_ok=True)


def test_a_packed_bag_needs_no_metadata(rows, tmp_path):
    (write(tmp_path / "packed", rows[:70], StoragePlugin.SQLITE3, CompressionMode.FILE) / "metadata.yaml").unlink()
    bag = Bag(tmp_path / "packed")
    assert len(list(bag.messages(["/signal"]))) == 10 and not bag.damage


def test_the_tracker_is_given_the_recorded_beams_and_not_its_own(rows, replay, hall_site, monkeypatch):
    given, step = [], Tracker.step
    monkeypatch.setattr(Tracker, "step", lambda *arguments: given.append(arguments[-1]) or step(*arguments))
    replay(write("short", rows[:70]), "--tracker", "seed=7")
    requests = [BeamCodec(hall_site).decode(message) for topic, _, message in rows[:70] if topic == "/beam_request"]
    assert len(given) == 10
    for beams, request in zip(given, requests, strict=False):
        assert np.array_equal(beams.surfaces, request.surfaces)


@pytest.mark.parametrize("setting", ["pilots=32", "pilot_mode=separate"])
def test_a_room_with_named_paths_is_replayed_as_it_ran(replay, capsys, tmp_path, setting):
    """The bag shows the site, and coded pilots with their number. Nothing in it shows separate ones."""
    words = ["--site", "lab", "--duration", 1, "--odometry", "--tracker", setting, "--bag", "lab", "--out", "live"]
    assert main(["simulate", *map(str, words)]) == 0, capsys.readouterr()
    live = json.loads((tmp_path / "live/summary.json").read_text())
    again = replay("lab", *["--tracker", setting] * ("separate" in setting))
    assert again["availability"] > 0.8 and again["rmse"] == pytest.approx(live["rmse"], abs=0.02)
    assert ("/pilot_codes" in Bag("lab").topics) == ("pilots" in setting) and not again["notes"]


def test_a_robot_under_a_controller_is_replayed_without_the_beams(replay, capsys):
    settings = ["--tracker", "beamformer=controller", "--tracker", "pilots=32"]
    assert main(["simulate", "--site", "lab", "--duration", "0.5", "--bag", "lab", *settings]) == 0, capsys.readouterr()
    bag = Bag("lab")
    assert "/beam_aim" in bag.topics and "/beam_request" not in bag.topics
    rows = [
        (topic if topic == "/pilot_codes" else f"/rover{topic}", *rest) for topic, *rest in bag.messages(bag.topics)
    ]
    summary = replay(write("fleet", rows), "--site", "lab")
    assert summary["availability"] > 0.5 and not summary["notes"]


@pytest.mark.parametrize("beamformer", ["directional", "controller"])
def test_one_panel_and_one_antenna_are_replayed_from_the_beams_and_the_odometry(replay, capsys, beamformer):
    words = ["--site", "one_panel", "--duration", "2", "--odometry", "--tracker", f"beamformer={beamformer}"]
    assert main(["simulate", *words, "--bag", "live"]) == 0, capsys.readouterr()
    bag, controlled = Bag("live"), beamformer == "controller"
    shared = ("/beam_request", "/pilot_codes") * controlled
    rows = [(topic if topic in shared else f"/rover{topic}", *rest) for topic, *rest in bag.messages(bag.topics)]
    dithers = [message.twist.twist.angular.x for topic, _, message in rows if topic == "/rover/beam_aim"]
    assert len(dithers) == (SLOTS + 1) * controlled and all(dithers)
    summary = replay(write("whole", rows))
    assert summary["availability"] > 0.5 and summary["rmse"] < 0.5 and not summary["notes"]
    assert bult(capsys, "check", "whole")[0] == 0

    write("blind", without(rows[:70], "/beam_request", "/rover/beam_request"))
    assert "has no beam_request" in refusal(capsys, "replay", "blind", "--site", "one_panel")
    assert "has no odom, and one surface" in refusal(capsys, "check", "whole", "--remap", "odom=")
    assert "use_odometry is false" in refusal(capsys, "replay", "whole", "--tracker", "use_odometry=false")
    for odometry in (message for topic, _, message in rows if topic == "/rover/odom"):
        odometry.header.stamp.sec += 100
    (note,) = replay(write("late", without(rows[:70], "/rover/initialpose")))["notes"]
    assert note.startswith("no pose: one surface and one antenna need odometry")


def test_switched_pilots_are_replayed_with_the_pattern_that_each_slot_held(replay, capsys):
    words = ["--site", "bench", "--duration", "3", "--sim", "beam_delay=2", "--bag", "live", "--out", "first"]
    assert main(["simulate", *words]) == 0, capsys.readouterr()
    again, first = replay("live", "--tracker", "use_odometry=false"), json.loads(Path("first/summary.json").read_text())
    assert first["rmse"] < 0.15 and again["rmse"] == pytest.approx(first["rmse"], rel=0.2) and not again["notes"]


def test_a_simulated_bag_can_be_sqlite(capsys, tmp_path):
    words = ["--duration", 0.2, "--bag", tmp_path / "bag", "--bag-storage", "sqlite3", "--out", tmp_path]
    assert main(["simulate", *map(str, words)]) == 0, capsys.readouterr()
    assert Bag(tmp_path / "bag/bag.db3").topics["/signal"].messages == 10


def test_a_replay_without_a_pose_says_so(rows, replay):
    assert "no pose" in replay(write("brief", without(rows[:35], "/initialpose")))["notes"][0]


def test_namespaces_are_found_and_topics_remapped(rows, replay, capsys):
    first = [(f"/a{topic}", time, message) for topic, time, message in rows[:210]]
    assert replay(write("one", first))["rmse"] < 0.1
    second = [("/b" + topic.replace("imu/data", "ahrs"), time, message) for topic, time, message in rows[:140]]
    write("two", sorted(first + second, key=lambda row: row[1]))
    assert "has robots in /a and /b; choose one with --namespace" in refusal(capsys, "replay", "two")
    line = refusal(capsys, "replay", "two", "--namespace", "b")
    assert "has no /b/imu/data" in line and "/b/ahrs (sensor_msgs/msg/Imu, 20)" in line
    summary = replay("two", "--namespace", "b", "--remap", "imu/data:=ahrs", "--remap", "ground_truth=")
    assert (summary["slots"], summary["rmse"]) == (20, None) and summary["claimed"] < 0.2


def test_with_no_requests_the_beams_are_unknown(rows, replay, capsys):
    write("bare", without(rows, "/beam_request"))
    assert "--site" in refusal(capsys, "replay", "bare")
    summary = replay("bare", "--site", "hall")
    assert "open_loop" in summary["notes"][0] and summary["availability"] > 0.9 and summary["rmse"] < 0.15


def test_the_imus_mounting_comes_from_static_transforms(rows, replay):
    def make(kind, *values):
        return STORE.types[kind.replace("/", "/msg/")](*values)

    def edge(parent, child, turn):
        header = make("std_msgs/Header", make("builtin_interfaces/Time", 0, 0), parent)
        parts = make("geometry_msgs/Vector3", 0.0, 0.0, 0.3), make("geometry_msgs/Quaternion", *turn.as_quat())
        return make("geometry_msgs/TransformStamped", header, child, make("geometry_msgs/Transform", *parts))

    mast, chip = Rotation.from_rotvec([0, 0, 1.0]), Rotation.from_rotvec([np.pi, 0, 0])
    for imu in (message for topic, _, message in rows if topic == "/imu/data"):
        turned = Rotation.from_quat([getattr(imu.orientation, part) for part in "xyzw"]) * mast * chip
        imu.header.frame_id, imu.orientation = "imu", make("geometry_msgs/Quaternion", *turned.as_quat())
    static = make("tf2_msgs/TFMessage", [edge("mast", "imu", chip), edge("base_link", "mast", mast)])
    summary = replay(write("mounted", [*rows[:280], ("/tf_static", rows[280][1], static)]))
    assert summary["rmse"] < 0.1 and summary["attitude_rmse"] < 0.02 and not summary["notes"]


def test_a_clock_that_goes_back_is_followed(rows, replay):
    again = [(topic, time + 3 * 10**9, message) for topic, time, message in rows]
    summary = replay(write("twice", rows + again))
    assert "clock went back" in summary["notes"][0] and summary["slots"] > 160
    assert summary["availability"] > 0.6 and summary["rmse"] < 0.1


def test_bad_messages_are_counted_and_passed_over(rows, replay):
    signals = [index for index, row in enumerate(rows) if row[0] == "/signal"]
    rows[signals[10]][2].encoding = "rgb8"
    rows[signals[20]] = (*rows[signals[20]][:2], b"\0\1\0\0cut")
    summary = replay(write("spoilt", rows[:280]))
    assert summary["notes"][0] == "1 unreadable on /signal" and "1 dropped on signal: wrong enc" in summary["notes"][1]
    assert summary["slots"] == 38


@pytest.mark.parametrize("metadata", [True, False])
@pytest.mark.parametrize(
    ("storage", "compression"),
    [
        (StoragePlugin.MCAP, CompressionMode.NONE),
        (StoragePlugin.MCAP, CompressionMode.STORAGE),
        (StoragePlugin.MCAP, CompressionMode.MESSAGE),
        (StoragePlugin.SQLITE3, CompressionMode.NONE),
        (StoragePlugin.MCAP, CompressionMode.FILE),
    ],
)
def test_a_truncated_bag_gives_what_it_can_and_says_so(rows, replay, tmp_path, storage, compression, metadata):
    folder = write(tmp_path / "cut", rows, storage, compression)
    file = next(folder.glob("cut.*"))
    left = file.read_bytes()[: file.stat().st_size // 2 + 1]
    file.write_bytes(left)
    if not metadata:
        (folder / "metadata.yaml").unlink()
    summary = replay(folder)
    assert "truncated" in summary["notes"][0] and 0.3 * SLOTS < summary["slots"] < 0.6 * SLOTS and summary["rmse"] < 0.1
    assert file.read_bytes() == left and len(list(folder.iterdir())) == 1 + metadata


def test_a_killed_recorders_write_ahead_log_is_read(rows, tmp_path):
    source = write(tmp_path / "live", rows[:140], StoragePlugin.SQLITE3) / "live.db3"
    (tmp_path / "killed").mkdir()
    with closing(sqlite3.connect(source, isolation_level=None)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute(
            "INSERT INTO messages(topic_id, timestamp, data) SELECT topic_id, timestamp, data FROM messages"
        )
        for file in source.parent.glob("live.db3*"):
            shutil.copy(file, tmp_path / "killed")
    for bag in (tmp_path / "killed", tmp_path / "killed" / "live.db3"):
        assert Bag(bag).topics["/signal"].messages == 40


def test_damage_inside_a_closed_bag_ends_the_replay_there(rows, replay, tmp_path):
    padding = [("/other", time, message) for topic, time, message in rows if topic == "/beam_request"]  # 2 chunks
    rows = sorted(rows + padding, key=lambda row: row[1])
    file = write(tmp_path / "rotten", rows, compression=CompressionMode.STORAGE) / "rotten.mcap"
    data = file.read_bytes()
    last_chunk = data.rindex(b"\x28\xb5\x2f\xfd")
    file.write_bytes(data[:last_chunk] + bytes(64) + data[last_chunk + 64 :])
    summary = replay(file)
    assert "damaged" in summary["notes"][0] and SLOTS / 2 < summary["slots"] < SLOTS


def test_a_cut_at_any_place_is_read_or_refused_in_one_line(rows, tmp_path):
    for storage, name in ((StoragePlugin.MCAP, "a.mcap"), (StoragePlugin.SQLITE3, "b.db3")):
        whole, counts = (write(tmp_path / name[0], rows[:35], storage) / name).read_bytes(), []
        for length in [0, 5, 9, 60, *np.linspace(100, len(whole) - 1, 12).astype(int)]:
            (tmp_path / name).write_bytes(whole[:length])
            try:
                counts.append(len(list(Bag(tmp_path / name).messages(["/signal"]))))
            except ValueError as error:
                assert str(error).startswith(f"{tmp_path / name}: no message can be read") and "\n" not in str(error)
        assert counts == sorted(counts) and counts[-1] >= 4


def test_what_cannot_be_replayed_is_refused(recorded, rows, capsys, tmp_path):
    bag = recorded / "bag"
    (tmp_path / "old.bag").write_text("#ROSBAG V2.0")
    assert "no such bag" in refusal(capsys, "replay", "nothing")
    assert "rosbags-convert" in refusal(capsys, "replay", "old.bag")
    assert "not a rosbag2" in refusal(capsys, "replay", tmp_path)
    assert "other arrays than those of the site paper" in refusal(capsys, "replay", bag, "--site", "paper")
    assert "width is 17, and the antennas parameter is 8" in refusal(capsys, "replay", bag, "--tracker", "antennas=8")
    assert "/odom is a nav_msgs/msg/Odometry" in refusal(capsys, "replay", bag, "--remap", "imu/data=/odom")
    assert "did you mean 'odom'" in refusal(capsys, "replay", bag, "--remap", "odo=/odom")
    line = refusal(capsys, "replay", write("mute", without(rows[:35], "/signal")))
    assert "has no /signal" in line and "/imu/data (sensor_msgs/msg/Imu, 5)" in line


def test_a_site_that_differs_from_the_recorded_one_is_pointed_out(rows, capsys, tmp_path):
    (tmp_path / "moved.yaml").write_text(config_path("hall_site.yaml").read_text().replace("13.0, 4.0", "13.0, 4.25"))
    assert "up to 0.25 m from" in bult(capsys, "replay", write("short", rows[:35]), "--site", "moved.yaml")[2]


def test_no_output_overwrites_a_bag(recorded, capsys):
    file = recorded / "bag" / "bag.mcap"
    before = file.read_bytes()
    assert "never overwritten" in refusal(capsys, "simulate", "--bag", recorded / "bag")
    assert "is an input" in refusal(capsys, "calibrate", recorded / "bag", "--out", file)
    assert "is an input" in refusal(capsys, "calibrate", file, "--out", recorded / "bag" / "metadata.yaml")
    assert file.read_bytes() == before


def test_calibrate_reads_a_bag(capsys, hall_site, monkeypatch):
    monkeypatch.setattr(picture, "save_picture", lambda *_: None)
    faulty = ["--sim", "antenna_error=0.06", "--tracker", "calibration_error=0.06"]
    assert bult(capsys, "simulate", "--duration", "5", *faulty, "--bag", "bag")[0] == 0
    assert bult(capsys, "calibrate", "bag", "--out", "array.yaml")[0] == 0
    truth = Simulator(hall_site, SimulatorConfig(antenna_error=0.06)).antenna_gains
    assert np.std(load_calibration("array.yaml", 17).gains / truth) < 0.015
