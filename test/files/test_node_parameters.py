"""What a parameter file gives to one node."""

import pytest
import yaml

from bult_ros import BultError
from bult_ros.files.node_parameters import node_parameters


def test_the_closest_section_wins_and_other_nodes_are_left_out(tmp_path):
    sections = {
        "/a/me": {"x": 3},
        "/**/me": {"x": 2, "y": 2},
        "/**": {"y": 1, "z": 1},
        "/b/me": {"z": 4},
        "me": {"z": 5},
    }
    (file := tmp_path / "p.yaml").write_text(yaml.safe_dump({k: {"ros__parameters": v} for k, v in sections.items()}))
    assert node_parameters(file, "me", "a") == {"x": 3, "y": 2, "z": 1}
    assert node_parameters(file, "me") == {"x": 2, "y": 2, "z": 5}


@pytest.mark.parametrize("text", ["- a", "a: [", "a: 1"])
def test_another_kind_of_file_is_named(tmp_path, text):
    (file := tmp_path / "p.yaml").write_text(text)
    with pytest.raises(BultError, match="p.yaml is not a ROS 2 parameter file"):
        node_parameters(file, "me")
