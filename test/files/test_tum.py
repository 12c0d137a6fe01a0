"""Trajectory files, as people save them and as they get them wrong."""

import numpy as np
import pytest

from bult_ros.files.tum import Trajectory, load_tum, save_tum
from bult_ros.model.errors import BultError

ROWS = "1658919096.25 1 -2 3.5 0 0 0 1\n1658919096.5 2e0 -2 3.5 0 0 0.6 0.8\n"
COMMAS = ROWS.replace(" ", ",")

SAVED = {
    "plain": ROWS.encode(),
    "bom": ROWS.encode("utf-8-sig"),
    "utf-16 with tabs and crlf": ROWS.replace(" ", "\t").replace("\n", "\r\n").encode("utf-16"),
    "commas": COMMAS.encode(),
    "commas and spaces": ROWS.replace(" ", ", ").encode(),
    "trailing commas": COMMAS.replace("\n", ",\n").encode(),
    "semicolons": ROWS.replace(" ", ";").encode(),
    "quoted": "".join('"' + line.replace(" ", '","') + '"\n' for line in ROWS.splitlines()).encode(),
    "aligned": ROWS.replace(" ", "    ").replace("16589", "  16589").encode(),
    "comments and blank lines": ("# made by hand\n\n" + ROWS.replace("\n", " # a pose\n\n")).encode(),
    "a sentence in a comment": ("# columns are t x y z qx qy qz qw\n" + ROWS).encode(),
    "header": ("timestamp tx ty tz qx qy qz qw\n" + ROWS).encode(),
    "title and header with units": ("Run 4\nTime [s],x [m],y [m],z [m],qx,qy,qz,qw\n" + COMMAS).encode(),
    "w first": b"#t x y z qw qx qy qz\n1658919096.25 1 -2 3.5 1 0 0 0\n1658919096.5 2 -2 3.5 0.8 0 0 0.6",
    "a further column": ("t,x,y,z,qx,qy,qz,qw,quality\n" + COMMAS.replace("\n", ",good\n")).encode(),
    "a repeated stamp": (ROWS + "1658919096.5 9 9 9 0 0 0 1\n").encode(),
    "a rounded quaternion": ROWS.replace("0.6 0.8", "0.606 0.808").encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_trajectory_loads_as_people_save_it(tmp_path, form):
    (tmp_path / "run.tum").write_bytes(SAVED[form])
    path = load_tum(tmp_path / "run.tum")
    assert path.stamps.tolist() == [1658919096.25, 1658919096.5]
    assert path.positions.tolist() == [[1, -2, 3.5], [2, -2, 3.5]]
    assert np.allclose(path.orientations, [[0, 0, 0, 1], [0, 0, 0.6, 0.8]])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", "needs at least 2 poses"),
        (ROWS.splitlines()[0], "needs at least 2 poses"),
        (ROWS + "1658919097 1 2 3", ":3: has 4 values, not the 8"),
        (ROWS + "1658919097 1 nan 3 0 0 0 1", ":3: y: must be a finite number"),
        (ROWS + "1658919097 1 2 3 0 0 0 0", ":3: qx qy qz qw: not a unit quaternion"),
        (ROWS + "1658919095 1 2 3 0 0 0 1", ":3: t: earlier than the line before"),
        (ROWS + "#N/A 1 2 3 0 0 0 1", ":3: t: must be a finite number, not '#N/A'"),
        ("#DIV/0!,1,2,3,0,0,0,1\n" + COMMAS, ":1: t: must be a finite number"),
        (ROWS.replace(".25", "250").replace("6.5", "6500"), ":1: t: too large for seconds"),
        (ROWS.replace(".", ","), "the decimal mark is a point"),
    ],
    ids=lambda text: text[-24:],
)
def test_a_bad_trajectory_is_refused_with_its_line(tmp_path, text, expected):
    (tmp_path / "run.tum").write_text(text)
    with pytest.raises(BultError) as caught:
        load_tum(tmp_path / "run.tum")
    assert str(caught.value).startswith(str(tmp_path / "run.tum")) and expected in str(caught.value)


def test_evo_reads_what_is_saved(tmp_path):
    file_interface = pytest.importorskip("evo.tools.file_interface")
    positions, orientations = np.array([[1.0, 2, 3], [4, 5, 6]]), np.array([[0, 0, 0.6, 0.8], [1.0, 0, 0, 0]])
    save_tum(tmp_path / "run.tum", Trajectory(np.array([1.7e9, 1.7e9 + 0.02]), positions, orientations))
    read = file_interface.read_tum_trajectory_file(tmp_path / "run.tum")
    assert read.check()[0] and np.diff(read.timestamps) == pytest.approx(0.02, abs=1e-6)
    assert np.allclose(read.positions_xyz, positions)
    assert np.allclose(read.orientations_quat_wxyz, np.roll(orientations, 1, axis=1))
