"""Site and calibration files, as people save them and as they get them wrong."""

import codecs

import numpy as np
import pytest

from bult_ros.files.calibration_file import load_calibration, save_calibration
from bult_ros.files.site_file import load_site, site_parameters, site_path
from bult_ros.files.text_file import prepare_outputs
from bult_ros.model.calibration import Calibration
from bult_ros.model.errors import BultError

SITE = """\
# A café
carrier_frequency: 28.0e+9
area: {min: [-1.0, -2.0, 0.0], max: [1.0, 2.0, 0.0]}
base_station: {position: [9.0, 0.0, 0.0], axis: [0.0, 2.0, 0.0], elements: 8}
surfaces:
  - name: no
    position: [0.0, 9.0, 1.0]
    axis: [3.0, 4.0, 0.0]
    elements: 16
  - {position: [-9.0, 0.0, 2.0], axis: [0.0, 1.0, 0.0], elements: 32, spacing: 0.004}
  - {position: [0.0, -9.0, 3.0], axis: [1.0, 0.0, 0.0], elements: 64}
"""

SAVED = {
    "plain": SITE.encode(),
    "bom": SITE.encode("utf-8-sig"),
    "utf-16": SITE.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + SITE.encode("utf-16-be"),
    "utf-16 without a mark": SITE.encode("utf-16-le"),
    "utf-32": SITE.encode("utf-32"),
    "code page in a comment": SITE.encode("cp1252"),
    "crlf": SITE.replace("\n", "\r\n").encode(),
    "cr": SITE.replace("\n", "\r").encode(),
    "28e9": SITE.replace("28.0e+9", "28e9").encode(),
    "quoted number": SITE.replace("28.0e+9", "'28000000000'").encode(),
    "integers for floats": SITE.replace(".0,", ",").replace(".0]", "]").encode(),
    "a float for an integer": SITE.replace("elements: 16", "elements: 16.0").encode(),
    "tabs after colons": SITE.replace(": ", ":\t").encode(),
    "pasted from a document": SITE.replace("-9", "\u22129").replace(", ", ",\u00a0").encode(),
    "merge key": SITE.replace("base_station: {", "base_station: &b {")
    .replace("axis: [0.0, 1.0, 0.0]", "<<: *b")
    .encode(),
}


def refusal(load, path, *arguments):
    with pytest.raises(BultError) as caught:
        load(path, *arguments)
    message = str(caught.value)
    assert message.startswith(str(path)) and "\n" not in message
    return message


@pytest.mark.parametrize("form", SAVED)
def test_a_site_loads_as_people_save_it(tmp_path, form):
    (tmp_path / "site.yaml").write_bytes(SAVED[form])
    site = load_site(tmp_path / "site.yaml")
    assert (site.frame_id, site.carrier_frequency) == ("map", 28e9)
    assert (site.area.min.tolist(), site.area.max.tolist()) == ([-1, -2, 0], [1, 2, 0])
    assert [(each.name, each.elements) for each in site.surfaces] == [("no", 16), ("ris2", 32), ("ris3", 64)]
    assert site.surface_positions.tolist() == [[0, 9, 1], [-9, 0, 2], [0, -9, 3]]
    assert np.allclose([each.axis for each in site.surfaces], [[0.6, 0.8, 0], [0, 1, 0], [1, 0, 0]])
    assert [each.spacing for each in site.surfaces[:2]] == pytest.approx([0.00535344, 0.004])


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("carrier_frequency", "carier_frequency", ":2: unknown key 'carier_frequency'; did you mean 'carrier_freq"),
        ("    elements: 16", "    elemnts: 16", ":9: surfaces[0]: unknown key 'elemnts'; did you mean 'elements'"),
        ("    elements: 16", "    elements: 16\n    elements: 17", ":10: surfaces[0]: key 'elements' is repeated"),
        ("    elements: 16\n", "", "surfaces[0]: key 'elements' is missing"),
        ("[3.0, 4.0, 0.0]", "[0, 0, 0]", ":8: surfaces[0].axis: must not be zero"),
        ("[3.0, 4.0, 0.0]", "[3.0, 4.0]", "surfaces[0].axis: must be 3 numbers"),
        ("[3.0, 4.0, 0.0]", "[.nan, 4, 0]", "surfaces[0].axis[0]: must be a finite number"),
        (SITE[SITE.index("surfaces:") :], "surfaces: []", "surfaces: a site needs at least one surface"),
        ("[0.0, -9.0, 3.0]", "[0, 9, 1]", "'ris3' has the same position as 'no'"),
        ("name: no", "name: ris3", "the name 'ris3' is repeated"),
        ("28.0e+9", "28", "carrier_frequency: must be from 1e+08 to 1e+13 Hz, not 28"),
        ("28.0e+9", "28 GHz", "carrier_frequency: must be a finite number, not '28 GHz'"),
        ("28.0e+9", "2,8e10", "the decimal mark is a point"),
        ("28.0e+9", "!!python/object/apply:float ['28e9']", "carrier_frequency: must be a single value"),
        ("elements: 16", "elements: 16.5", "elements: must be a whole number"),
        ("elements: 16", "elements: 1e9", "elements: must be from 1 to 16384"),
        ("spacing: 0.004", "spacing: 4", "spacing: must be from"),
        ("max: [1.0, 2.0", "max: [1.0, -3.0", "area: max is below min in y"),
        ("max: [1.0, 2.0", "max: [1e5, 2.0", "the limit is 10000 m"),
        ("    axis: [3", "\taxis: [3", "indent with spaces"),
        (SITE, "", "the file is empty"),
        (SITE, "- 1", "must be lines of 'key: value'"),
        (SITE, "a: " + "[" * 600, "nested deeper than 20 levels"),
        (SITE, "a: &a [*a]", "nested deeper than 20 levels"),
        (SITE, "a: &a [" + "1," * 300 + "]\nb: [" + "*a," * 300 + "]", "more than 50,000 values"),
        ("# A café", "#" * 300_000, "larger than the limit of 256 KiB"),
        ("surfaces:\n", "surfaces:\n" + "  - {}\n" * 126, "there are 129 surfaces; the limit is 128"),
    ],
    ids=lambda text: text[:24],
)
def test_a_bad_site_is_refused_in_one_line(tmp_path, old, new, expected):
    assert old in SITE
    (tmp_path / "site.yaml").write_text(SITE.replace(old, new), encoding="utf-8")
    assert expected in refusal(load_site, tmp_path / "site.yaml")


def test_what_is_no_site_file_is_named(tmp_path):
    assert "No such file" in refusal(load_site, tmp_path / "none.yaml")
    assert "Is a directory" in refusal(load_site, tmp_path)
    assert "the shipped sites are paper, hall, concrete_hall, lab" in refusal(load_site, "hal")
    (tmp_path / "image.yaml").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR")
    assert "not a text file" in refusal(load_site, tmp_path / "image.yaml")
    (tmp_path / "latin.yaml").write_bytes(SITE.replace("name: no", "name: süd").encode("cp1252"))
    assert "name: is in an unknown encoding" in refusal(load_site, tmp_path / "latin.yaml")


def test_a_file_in_the_working_folder_wins_over_a_shipped_site(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert len(load_site("hall_site.yaml").surfaces) == 8
    (tmp_path / "hall_site.yaml").write_bytes(SAVED["plain"])
    assert len(load_site("hall_site.yaml").surfaces) == 3
    assert len(load_site().surfaces) == 7


def test_only_a_shipped_site_brings_its_parameters(tmp_path):
    assert site_parameters("lab") == site_parameters(site_path("lab")) == site_path("lab").with_name("lab.yaml")
    (tmp_path / "lab_site.yaml").write_text(site_path("lab").read_text())
    assert [site_parameters(site) for site in (None, "hall", tmp_path / "lab_site.yaml")] == [None] * 3


PANEL = "    elements: 16\n    rows: 2\n    up: [0.01, 0, 2]\n    row_spacing: 0.01\n    phase_bits: 1\n"
ROOM = "room: {min: [-9, -9, 0], max: [9, 9, 4], obstacles: [{min: [2, 2, 0], max: [3, 4, 2]}]}\n"
PLANAR = SITE.replace("    elements: 16\n", PANEL + "    position_error: 0\n") + ROOM + "position_error: 0.05\n"


def test_a_planar_site_has_rows_a_front_a_room_and_survey_errors(tmp_path):
    (tmp_path / "site.yaml").write_text(PLANAR, encoding="utf-8")
    site = load_site(tmp_path / "site.yaml")
    panel, line, _ = site.surfaces
    assert (panel.size, panel.phase_bits, line.phase_bits, line.normal) == (32, 1, 0, None)
    assert np.allclose(panel.normal, [0.8, -0.6, 0], atol=0.01) and abs(panel.up @ panel.axis) < 1e-12
    places = panel.element_positions
    assert np.allclose(places[[1, 16]] - places[0], [site.wavelength / 2 * panel.axis, [0, 0, 0.01]], atol=1e-4)
    assert np.allclose(places.mean(0), [0, 9, 1])
    assert [each.position_error for each in (site.base_station, panel, line)] == [0.05, 0, 0.05]
    assert site.room.size.tolist() == [18, 18, 4] and site.room.obstacles[0].size.tolist() == [1, 2, 2]


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("    up: [0.01, 0, 2]\n", "", "rows: needs the key 'up'"),
        ("[0.01, 0, 2]", "[0, 1, 1]", "up: must be at a right angle to axis, not at 55.6°"),
        ("rows: 2", "rows: 2000", "has 2000 rows of 16 elements; the limit is 16,384"),
        ("phase_bits: 1", "phase_bits: 0.5", "phase_bits: must be a whole number"),
        ("elements: 8", "elements: 8, phase_bits: 1", "base_station: unknown key 'phase_bits'"),
        ("max: [9, 9, 4]", "max: [9, 9, 0]", "room: is flat"),
        ("min: [-9, -9, 0]", "min: [-9, -9, 1]", "room: does not hold the area"),
        ("max: [9, 9, 4]", "max: [9, 8, 4]", "room: 'no' is 1 m outside it"),
        ("max: [3, 4, 2]", "max: [1, 4, 2]", "room.obstacles[0]: max is below min in x"),
        ("position_error: 0.05", "position_error: 5", "position_error: must be from 0 to 2 m"),
    ],
    ids=lambda text: text[:24],
)
def test_a_bad_planar_site_is_refused(tmp_path, old, new, expected):
    assert old in PLANAR
    (tmp_path / "site.yaml").write_text(PLANAR.replace(old, new), encoding="utf-8")
    assert expected in refusal(load_site, tmp_path / "site.yaml")


def test_a_calibration_survives_its_file(tmp_path):
    gains = 1 + 0.1 * np.random.default_rng(0).standard_normal((5, 2)) @ [1, 1j]
    path = tmp_path / "new" / "calibration.yaml"
    save_calibration(path, Calibration(gains, 0.0125))
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode("utf-16"))
    loaded = load_calibration(path, 5)
    assert np.allclose(loaded.gains, gains, atol=1e-8) and loaded.error == 0.0125


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("gains: [[1, 0]]", "gains: has 1 entries, and the array has 2 antennas"),
        ("gains: [[1, 0], [0, 0]]", "gains[1]: must have a magnitude of at least"),
        ("gains: [[1, 0], 1+1j]", "gains[1]: must be 2 numbers"),
        ("gain: [[1, 0], [1, 0]]", "did you mean 'gains'"),
        ("gains: [[1, 0], [1, 0]]\nerror: 6", ":2: error: must be from 0 to 0.5"),
    ],
)
def test_a_bad_calibration_is_refused(tmp_path, text, expected):
    (tmp_path / "calibration.yaml").write_text(text)
    assert expected in refusal(load_calibration, tmp_path / "calibration.yaml", 2)


def test_an_output_may_not_be_an_input_under_another_name(tmp_path):
    (tmp_path / "site.yaml").write_text("x")
    (tmp_path / "link").symlink_to(tmp_path / "site.yaml")
    with pytest.raises(BultError, match="is an input"):
        prepare_outputs([tmp_path / "link"], [None, "", tmp_path / "site.yaml"])
    with pytest.raises(BultError, match="cannot make this folder"):
        prepare_outputs([tmp_path / "site.yaml" / "run.png"], [])
