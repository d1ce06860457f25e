"""The FMUs, in FMPy and in libcosim."""

import subprocess
import sys
import tempfile
import zipfile

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu

import tubegen as tg
from helpers import TESTS
from helpers.cross import need_packages, run
from integrations import loops
from plants.cart import cart
from plants.conveyor import RATE, endless
from plants.delayed import DT
from plants.turning import TURN, dial
from tubegen._cli import main

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module", params=["2.0", "3.0"])
def path(request, tmp_path_factory):
    file = tmp_path_factory.mktemp("an fmu") / "sledge.fmu"
    return tg.export(loops.problem(), file, format="fmu", fmi=request.param)


class Slave:
    """Either version, by the names of its variables."""

    def __init__(self, path, **start):
        description = fmpy.read_model_description(path)
        self.variables = {v.name: v for v in description.modelVariables}
        self.new = description.fmiVersion == "3.0"
        folder = fmpy.extract(path, tempfile.mkdtemp(dir=path.parent))
        self.fmu = fmpy.instantiate_fmu(folder, description)
        if not self.new:
            self.fmu.setupExperiment(startTime=0)
        for name, value in start.items():
            self[name.replace("_", ".", 1)] = value
        self.fmu.enterInitializationMode()
        self.fmu.exitInitializationMode()

    def __getitem__(self, name):
        variable = self.variables[name]
        return getattr(self.fmu, f"get{variable.type}")([variable.valueReference])[0]

    def __setitem__(self, name, value):
        variable = self.variables[name]
        getattr(self.fmu, f"set{variable.type}")([variable.valueReference], [value])

    def decide(self, k, x):
        self["place"], self["speed"] = x
        self.fmu.doStep(k * DT, DT)
        return self["push"]


def test_it_is_valid_and_has_names_units_and_sources(path):
    assert validate_fmu(str(path)) == []
    variables = {v.name: v for v in fmpy.read_model_description(path).modelVariables}
    assert [variables[name].causality for name in ("place", "push")] == ["input", "output"]
    assert variables["gust.above"].variability == "tunable"
    assert "sources/sledge_certifier.c" in zipfile.ZipFile(path).namelist()


def test_it_flies_as_the_compiled_controller_does(path):
    slave = Slave(path)
    assert slave["push"] == loops.FIRST
    loops.assert_same(loops.fly(slave.decide))
    assert slave["controller.guaranteed"] and slave["controller.assumptions_held"]


@pytest.mark.parametrize("smooth", [0.0, 4.0])
def test_it_filters(path, smooth):
    slave = Slave(path, controller_filter=True, controller_smooth=smooth, push_wish=2.0)
    assert not slave["controller.converged"]
    loops.assert_same(loops.fly(slave.decide), wish=2.0, smooth=smooth)
    assert slave["controller.converged"]


def test_it_takes_whole_turns_off_before_single_precision(tmp_path):
    path = tmp_path / "dial.fmu"
    slave = Slave(tg.export(dial(), path, format="fmu", precision="single", controller_first=True))
    angle = 0.1 + 1e5 * TURN
    for k in range(12):
        slave["angle"], slave["push"] = angle, 0.0
        slave.fmu.doStep(k * DT, DT)
        assert slave["controller.guaranteed"] and slave["controller.assumptions_held"]
        angle += 1 + slave["u"]


def test_a_measured_port_is_read_at_every_sample_even_if_it_is_the_same(tmp_path):
    options = {"format": "fmu", "controller_first": True, "ports": ["speed"]}
    slave, x = Slave(tg.export(endless(), tmp_path / "belt.fmu", **options), goal=30.0), 0.0
    for k in range(25):
        slave["x"], slave["speed"] = x, (speed := RATE * min(k, 3))
        slave.fmu.doStep(0.5 * k, 0.5)
        assert slave["controller.guaranteed"] and slave["controller.assumptions_held"]
        x = 0.5 * x + slave["u"] + speed
    assert 10 - 3 * RATE < x + speed <= 10


def test_a_tuned_limit_is_kept(path):
    rows = loops.fly(Slave(path, place_upper=0.8).decide)
    assert 0.7 < rows[:, 0].max() <= 0.8 < loops.expected()[:, 0].max()


def test_a_saved_state_goes_on_alike_in_another_instance(path):
    rows, first, second = loops.expected(), Slave(path), Slave(path)
    for k in range(5):
        first.decide(k, rows[k, :2])
    s = "State" if first.new else "state"
    saved = getattr(first.fmu, f"serializeFMU{s}")(getattr(first.fmu, f"getFMU{s}")())
    load = second.fmu.deserializeFMUState if first.new else second.fmu.deSerializeFMUstate
    getattr(second.fmu, f"setFMU{s}")(load(saved))
    assert second.decide(5, rows[5, :2]) == first.decide(5, rows[5, :2])
    with pytest.raises(FMICallException):
        load(saved[:-1] + bytes([saved[-1] ^ 1]))


def test_a_shove_lowers_the_flag_and_a_long_step_is_refused(path):
    slave = Slave(path)
    slave.decide(0, loops.X0)
    slave.decide(1, loops.X0 - 0.5)
    assert not slave["controller.assumptions_held"] and abs(slave["push"]) <= 3
    with pytest.raises(FMICallException):
        slave.fmu.doStep(2 * DT, 2 * DT)


def test_its_sources_compile_by_themselves(path, tmp_path):
    fmpy.extract(path, tmp_path)
    headers = f"-I{fmpy.__path__[0]}/c-code"
    sources = sorted((tmp_path / "sources").glob("*.c"))
    run("gcc", "-std=c99", "-Wall", "-Wextra", "-Werror", "-fsyntax-only", headers, *sources)


SECOND = """
import sys, numpy as np
from libcosimpy.CosimExecution import CosimExecution
from libcosimpy.CosimManipulator import CosimManipulator
from libcosimpy.CosimObserver import CosimObserver
from libcosimpy.CosimSlave import CosimLocalSlave
from integrations import loops

master = CosimExecution.from_step_size(step_size=round(float(sys.argv[2]) * 1e9))
setter, getter = CosimManipulator.create_override(), CosimObserver.create_last_value()
master.add_manipulator(setter), master.add_observer(getter)
slave = master.add_local_slave(CosimLocalSlave(fmu_path=sys.argv[1], instance_name="c"))
named = {v.name.decode(): v.reference for v in master.slave_variables(slave)}

def decide(_, x):
    setter.slave_real_values(slave, [named["place"], named["speed"]], list(x))
    assert master.step(1)
    return getter.last_real_values(slave, [named["push"]])[0]

np.save(sys.argv[3], loops.fly(decide))
"""


def test_a_second_importer_closes_the_loop(tmp_path):
    need_packages("libcosimpy")
    path = tg.export(loops.problem(), tmp_path / "sledge.fmu", format="fmu")
    command = sys.executable, "-c", SECOND, path, str(DT), tmp_path / "rows.npy"
    subprocess.run(command, check=True, cwd=TESTS)
    loops.assert_same(np.load(tmp_path / "rows.npy"))


def test_without_a_delay_the_master_must_step_it_first(tmp_path):
    with pytest.raises(tg.ProblemError, match="delay=1"):
        tg.export(cart(), tmp_path / "cart.fmu", format="fmu")
    path = tg.export(cart(), tmp_path / "cart.fmu", format="fmu", controller_first=True)
    slave = Slave(path)
    assert slave.variables["force"].unit == "N"
    slave.fmu.doStep(0, 0.25)
    assert slave["force"] == pytest.approx(tg.build(cart(), tuned=False).step([0, 0.5]).u[0])


def test_a_foreign_file_is_not_replaced(tmp_path):
    (file := tmp_path / "mine.fmu").write_text("mine")
    with pytest.raises(FileExistsError):
        tg.export(loops.problem(), file, format="fmu")
    assert file.read_text() == "mine"


def test_the_command_writes_each_format(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.py").write_text("from integrations import loops\nproblem = loops.problem()")
    fmu = "--format", "fmu", "--fmi", "3.0", "--port", "place.upper", "-o", "p.fmu"
    assert main(["export", "p.py", *fmu]) == 0
    assert Slave(tmp_path / "p.fmu").variables["place.upper"].causality == "input"
    assert main(["export", "p.py", "--format", "mex", "-o", "mex"]) == 0
    assert (tmp_path / "mex" / "sledge_controller.m").exists()
