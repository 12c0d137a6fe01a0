import pytest
import yaml
from support.dds import Graph

# isort: split
from rcl_interfaces.srv import GetParameters, ListParameters
from rclpy.parameter import parameter_value_to_python


def dump(graph, node):
    """The values that `ros2 param dump` writes."""
    names = graph.call(ListParameters, f"{node}/list_parameters", ListParameters.Request()).result.names
    values = graph.call(GetParameters, f"{node}/get_parameters", GetParameters.Request(names=names)).values
    return dict(zip(names, map(parameter_value_to_python, values), strict=True))


@pytest.mark.parametrize(("name", "given"), [("tracker", {}), ("tracker", {"beam_strength": False}), ("sim", {})])
def test_a_node_starts_from_its_own_dump_with_the_same_settings(name, given, tmp_path):
    module = f"bult_ros.nodes.{name}.node"
    with Graph() as graph:
        graph.start_node(module, "/first", {"site": "hall", "array_spacing": 1e-5, **given})
        values = dump(graph, f"/first/bult_{name}")
        assert None in values.values() and values.get("beam_strength") is given.get("beam_strength")
        (file := tmp_path / "dump.yaml").write_text(yaml.dump({f"/first/bult_{name}": {"ros__parameters": values}}))
        graph.processes[0].stop()
        again = graph.start_node(module, "/first", arguments=["--params-file", file])
        graph.wait(lambda: "site hall" in again.log or not again.alive, "the start")
        assert again.alive and dump(graph, f"/first/bult_{name}") == values, again.log
