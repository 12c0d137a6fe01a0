"""A written site file reads back as the same site."""

import dataclasses

import numpy as np
import pytest

from bult_ros.files.site_file import SHIPPED_SITES, load_site
from bult_ros.files.site_writer import save_site


def assert_same(own, theirs):
    if dataclasses.is_dataclass(own):
        for field in dataclasses.fields(own):
            assert_same(getattr(own, field.name), getattr(theirs, field.name))
    elif isinstance(own, tuple):
        for pair in zip(own, theirs, strict=True):
            assert_same(*pair)
    else:
        assert own == (theirs if own is None or isinstance(own, str) else pytest.approx(theirs, abs=1e-6))


def with_first(site, **changes):
    return dataclasses.replace(site, surfaces=(dataclasses.replace(site.surfaces[0], **changes), *site.surfaces[1:]))


@pytest.mark.parametrize("name", SHIPPED_SITES)
def test_every_field_comes_back(name, tmp_path):
    odd = {
        "name": "no: #1 é",
        "spacing": 0.004,
        "row_spacing": 0.006,
        "position_error": 2e-5,
        "orientation_error": 0.01,
    }
    site = dataclasses.replace(with_first(load_site(name), **odd), frame_id="world", frame_error=0.04)
    save_site(tmp_path / "site.yaml", site, "two\nlines")
    assert_same(load_site(tmp_path / "site.yaml"), site)


def test_a_wall_moves_out_to_a_surface_behind_it(lab_site, tmp_path):
    save_site(tmp_path / "site.yaml", with_first(lab_site, position=np.array([-4.8, 1.2, 2.3])))
    assert load_site(tmp_path / "site.yaml").room.min.tolist() == [-4.8, -3.5, 0]
