import ast
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

ROOT = Path(__file__).parents[1]
SOURCES = ("bult_ros", "config", "hooks", "launch", "resource", "LICENSE", "package.xml", "setup.cfg", "setup.py")
ROSDEP_KEYS = {"numpy": "python3-numpy", "scipy": "python3-scipy", "yaml": "python3-yaml", "tf2_ros": "tf2_ros_py"}
ROSDEP_KEYS |= {"serial": "python3-serial", "tqdm": "python3-tqdm", "zmq": "python3-zmq", "PIL": "python3-pil"}
PIP_NAMES = {"yaml": "PyYAML", "zmq": "pyzmq", "backports": "backports.zstd", "PIL": "Pillow"}
TOOLS = ("commands", "evaluation", "planning", "recordings")  # the folders that may use the extras
WHERE_INSTALLED = {"bondpy", "nav2_msgs"}  # Nav2 brings them, and rosdep must not bring Nav2


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """An installation from a wheel, which is built from a copy of the sources that is then deleted."""
    pytest.importorskip("wheel")
    source, prefix = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("prefix")
    for name in SOURCES:
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, source / name)
    options = ["--quiet", "--no-index", "--no-deps", "--no-build-isolation", "--use-pep517", "--no-compile"]
    command = [sys.executable, "-m", "pip", "install", *options, "--ignore-installed", "--prefix", prefix, source]
    subprocess.run(command, check=True, capture_output=True)
    shutil.rmtree(source)
    return prefix


def files(folder, pattern):
    return {path.relative_to(folder) for path in folder.glob(pattern)}


def test_the_wheel_holds_all_modules_shared_files_and_executables(prefix):
    (package,) = prefix.glob("**/*-packages/bult_ros")
    assert files(package, "**/*.py") == files(ROOT / "bult_ros", "**/*.py")
    (share,) = prefix.glob("**/share")
    for pattern in ("config/*", "hooks/*", "launch/*.py", "package.xml"):
        assert files(share / "bult_ros", pattern) == files(ROOT, pattern) != set()
    assert (share / "ament_index/resource_index/packages/bult_ros").is_file()
    assert {path.name for path in prefix.glob("**/bin/*")} == {
        "bult",
        "bult_controller",
        "bult_radio",
        "bult_sim",
        "bult_tracker",
    }


def test_the_installed_package_finds_its_own_sites_and_their_parameters(prefix):
    (packages,) = prefix.glob("**/*-packages")
    code = (
        "from bult_ros.files.site_file import *; [load_site(name) for name in SHIPPED_SITES];"
        "print(site_path(), site_parameters('concrete_hall'), site_parameters('lab'), sep='\\n')"
    )
    environment = {**os.environ, "PYTHONPATH": str(packages)}
    found = subprocess.check_output([sys.executable, "-c", code], cwd=prefix, env=environment, text=True)
    assert [Path(line).is_relative_to(prefix) for line in found.splitlines()] == [True] * 3


def imports(paths):
    """The other packages that these files import."""
    imported = set()
    for path in paths:
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
                imported |= {name.partition(".")[0] for name in names}
    return imported - {"bult_ros", *sys.stdlib_module_names, *WHERE_INSTALLED}


def test_package_xml_declares_all_that_the_nodes_and_launch_files_import():
    tools = {path for folder in TOOLS for path in ROOT.glob(f"bult_ros/{folder}/**/*.py")}
    imported = imports({*ROOT.glob("bult_ros/**/*.py"), *ROOT.glob("launch/*.py")} - tools)
    needed = {ROSDEP_KEYS.get(name, name) for name in imported}
    assert needed <= {each.text for each in ElementTree.parse(ROOT / "package.xml").iter("exec_depend")}


def test_the_wheel_declares_all_that_the_library_and_the_commands_import(prefix):
    (metadata,) = prefix.glob("**/bult_ros-*/METADATA")
    declared = set(re.findall(r"^Requires-Dist: ([\w.]+)", metadata.read_text(), re.MULTILINE))
    imported = imports({*ROOT.glob("bult_ros/**/*.py")} - {*ROOT.glob("bult_ros/nodes/**/*.py")})
    assert {PIP_NAMES.get(name, name) for name in imported - {"compression"}} <= declared  # that one is Python 3.14's


@pytest.mark.parametrize("name", ["bult_controller", "bult_radio", "bult_sim", "bult_tracker"])
def test_without_ros_a_node_says_so_in_one_line(prefix, name):
    (packages,), (executable,) = prefix.glob("**/*-packages"), prefix.glob(f"**/bin/{name}")
    bare = [sys.executable, "-S", executable]  # sees no other package
    result = subprocess.run(bare, env={**os.environ, "PYTHONPATH": str(packages)}, capture_output=True, text=True)
    assert result.returncode == 1
    assert result.stderr.startswith("error: ROS 2 was not found") and result.stderr.count("\n") == 1


def test_colcon_is_told_to_put_the_executables_on_the_path(prefix):
    (hook,) = json.loads((ROOT / "colcon.pkg").read_text())["hooks"]
    (installed,) = prefix.glob(f"**/{hook}")
    _, variable, folder = installed.read_text().strip().split(";")
    assert variable == "PATH" and f"install_scripts=$base/{folder}\n" in (ROOT / "setup.cfg").read_text()


def test_without_the_extras_the_tests_are_collected_or_skipped_with_the_reason():
    hide = (
        "from functools import partial; from importlib.machinery import PathFinder as P; find = P.find_spec;"
        "P.find_spec = partial(lambda name, *rest: None if name in ('joblib', 'rosbags') else find(name, *rest))"
    )
    code = f"{hide}; import pytest; raise SystemExit(pytest.main(['--collect-only', '-q', '-p', 'no:cacheprovider']))"
    result = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert result.returncode == 0 and "needs the Python package joblib" in result.stdout, result.stdout[-2000:]
