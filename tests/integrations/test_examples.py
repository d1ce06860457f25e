"""The ROS 2 node, the Cessna, the drone, and a notebook."""

import os
import re
import runpy
import shutil
import subprocess
import sys

import numpy as np
import pytest

from helpers import TESTS
from helpers.cross import need, need_packages, run
from integrations import loops, test_readings

pytestmark = pytest.mark.slow
EXAMPLES = TESTS.parent / "examples"


def test_the_ros_node_flies_as_the_controller_does(tmp_path):
    need_packages("rclpy")
    apart = ["unshare", "-n", "-i"] + ["-r"] * (os.geteuid() != 0)
    works = shutil.which("ip") and not subprocess.run([*apart, "true"], check=False).returncode
    need([] if works else ["a network namespace, and ip (Debian: iproute2)"])
    script = TESTS / "integrations" / "ros_plant.py"
    readings, inputs, *_ = test_readings.flight()
    np.save(tmp_path / "sensed.npy", [readings, inputs])
    paths = [str(TESTS), str(EXAMPLES / "ros2"), os.environ.get("PYTHONPATH", "")]
    own = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_HOME": str(tmp_path)}
    run(
        *(*apart, "sh", "-ec", 'ip link set lo up; exec "$@"', "sh", sys.executable, script),
        *(loops.controller().directory, tmp_path / "rows.npy"),
        *(test_readings.built().directory, tmp_path / "sensed.npy"),
        env=os.environ | own | {"PYTHONPATH": os.pathsep.join(paths)},
    )
    loops.assert_same(np.load(tmp_path / "rows.npy"))


def test_the_filtered_cessna_keeps_its_limits(tmp_path):
    need_packages("jsbsim")
    said = run(sys.executable, EXAMPLES / "c172p", tmp_path, "--manoeuvres", "5")
    assert "5 of 5 manoeuvres break a limit unfiltered, and none filtered" in said
    assert re.search(r"a gentle pilot +- +- +0 +0 +0 ", said)
    smooth, plain = map(int, re.search(r"travelled (\d+) deg, and (\d+) deg", said).groups())
    assert smooth <= plain / 4
    assert (tmp_path / "controller" / "include" / "c172p.h").exists()


def test_the_drone_flies_from_motion_capture(tmp_path):
    need_packages("mujoco")
    said = run(sys.executable, EXAMPLES / "mocap_drone", tmp_path, "--flights", "3")
    assert "3 of 3 flights were guaranteed throughout" in said and "| LQR | 3 |" in said
    assert float(re.search(r"\| tubegen \| 0 \| \S+ \| (\S+) ", said)[1]) <= 5
    assert float(re.search(r"more than (\S+) times", said)[1]) <= 1.2


@pytest.mark.parametrize(
    "declared", ['<input port="5137"/>', '<output type="SOCKET" name="a"/>', '<system file="s"/>']
)
def test_an_aircraft_with_a_socket_is_refused(declared, tmp_path):
    check = runpy.run_path(str(EXAMPLES / "c172p" / "sockets.py"))["check_no_socket"]
    for folder in "aircraft/a", "systems":
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "systems/s.xml").write_text('<system><output port="1"/></system>')
    (tmp_path / "aircraft/a/a.xml").write_text(f"<fdm_config>{declared}</fdm_config>")
    with pytest.raises(ValueError, match="declares a socket"):
        check(tmp_path, "a")


def test_a_notebook_shows_pictures_and_tables(tmp_path):
    need_packages("nbclient", "ipykernel")
    import nbformat
    from jupyter_client import KernelManager
    from nbclient import NotebookClient

    cells = {
        "import tubegen as tg; from plants.cart import cart; (p := cart())": "wind",
        "(c := tg.build(p, progress=False)).plan": "force [N]",
        "(flight := tg.simulate(p, c))": "effort",
        "flight.plot()": None,
        "c.step([0, 0.5])": "OPTIMIZED",
    }
    book = nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, cells)])
    kernel = KernelManager(transport="ipc", ip=str(tmp_path / "k"))
    NotebookClient(book, km=kernel).execute(cwd=str(TESTS), cleanup_kc=True)
    for cell, word in zip(book.cells, cells.values(), strict=True):
        shown = cell.outputs[-1].data
        if word:
            assert "<table" in shown["text/html"] and word in shown["text/html"]
        else:
            assert shown["image/png"].startswith("iVBOR")
