"""The FMUs, in FMPy and in libcosim."""

import re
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
from plants.delayed import DT, sledge_step
from plants.turning import TURN, dial
from tubegen._cli import main
from tubegen._export.fmu import binary_path

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module", params=["2.0", "3.0"])
def path(request, tmp_path_factory):
    file = tmp_path_factory.mktemp("an fmu") / "sledge.fmu"
    return tg.export(loops.problem(), file, format="fmu", fmi=request.param)


class Slave:
    """Either version, by the names of its variables."""

    def __init__(self, path, *, stop=None, logging=False, initialise=True, **start):
        description = fmpy.read_model_description(path)
        self.variables = {v.name: v for v in description.modelVariables}
        self.new = description.fmiVersion == "3.0"
        folder = fmpy.extract(path, tempfile.mkdtemp(dir=path.parent))
        self.log = []
        self.fmu = fmpy.instantiate_fmu(
            folder, description, debug_logging=logging, logger=lambda *a: self.log.append(a[-1])
        )
        if not self.new:
            self.fmu.setupExperiment(startTime=0, stopTime=stop)
        for name, value in start.items():
            self[name.replace("_", ".", 1)] = value
        self.fmu.enterInitializationMode(**({"stopTime": stop} if self.new else {}))
        if initialise:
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


def test_a_shove_lowers_the_flag(path):
    slave = Slave(path)
    slave.decide(0, loops.X0)
    slave.decide(1, loops.X0 - 0.5)
    assert not slave["controller.assumptions_held"] and abs(slave["push"]) <= 3


def test_a_step_across_a_sample_is_taken_and_voids_the_guarantee(path):
    held = Slave(path)
    wanted = [held.decide(k, loops.X0) for k in range(3)][-1]
    slave = Slave(path, logging=True)  # FMPy keeps only the latest logger.
    slave["place"], slave["speed"] = loops.X0
    slave.fmu.doStep(0, 1.5 * DT)
    assert len(slave.log) == 1 and b"the state must be measured" in slave.log[0]
    slave.fmu.doStep(1.5 * DT, 1.5 * DT)
    assert slave["push"] == wanted
    slave.decide(3, loops.X0)
    flags = "guaranteed", "assumptions_held", "certified_steps"
    assert not any(slave[f"controller.{flag}"] for flag in flags) and len(slave.log) == 1


def test_a_late_sample_lowers_the_flags_even_if_no_measurement_shows_it(path):
    slave = Slave(path)
    slave["place"], slave["speed"] = loops.X0
    slave.fmu.doStep(0, DT / 2)
    assert slave["controller.guaranteed"]
    slave["place"], slave["speed"] = loops.expected()[1, :2]
    slave.fmu.doStep(DT / 2, DT)
    assert not slave["controller.guaranteed"] and not slave["controller.assumptions_held"]
    assert tg.Status(slave["controller.status"]) in (tg.Status.OPTIMIZED, tg.Status.FALLBACK)


def test_fmpy_flies_a_long_run_with_its_defaults(path):
    """It doubles the step until there are at most 1,000."""
    flown = fmpy.simulate_fmu(str(path), stop_time=1001 * DT, logger=lambda *_: None)
    assert flown["time"][-1] == pytest.approx(1001 * DT)
    assert not flown["controller.guaranteed"][1:].any()


def test_it_does_not_pass_the_stop_time(path):
    slave = Slave(path, stop=3 * DT)
    for k in range(3):
        slave.decide(k, loops.expected()[k, :2])
    with pytest.raises(FMICallException):
        slave.decide(3, loops.expected()[3, :2])
    assert len(slave.log) == (0 if slave.new else 1)  # Only 3.0 forbids a message unasked.
    if slave.new:
        slave.fmu.setDebugLogging(True, ["logStatusError"])
        with pytest.raises(FMICallException):
            slave.fmu.doStep(3 * DT, DT)
    assert b"passes the stop time" in slave.log[0]


def test_the_guarantee_can_be_read_during_initialisation(path):
    slave = Slave(path, initialise=False)
    assert slave["controller.guaranteed"] and slave["controller.certified_steps"] == loops.STEPS
    for upper, guaranteed in (-0.5, False), (0.8, True), (1.0, True):
        slave["place.upper"] = upper
        assert bool(slave["controller.guaranteed"]) == guaranteed
    slave.fmu.exitInitializationMode()
    loops.assert_same(loops.fly(slave.decide))


@pytest.mark.parametrize(
    ("told", "gust", "held"), [(0.5, 0.5, True), (0.5, 0.0, True), (0, 0.9, False)]
)
def test_a_plant_may_meet_a_tunable_that_changes_between_samples(path, told, gust, held):
    slave = Slave(path, gust_below=0.01, gust_above=0.01)
    slave["place"], slave["speed"] = loops.X0
    slave.fmu.doStep(0, DT / 4)
    slave["gust.nominal"] = told
    slave.fmu.doStep(DT / 4, 3 * DT / 4)
    assert slave["controller.guaranteed"]
    x = sledge_step(loops.X0, [loops.FIRST], [0.0], DT / 4)
    slave.decide(1, sledge_step(x, [loops.FIRST], [gust], 3 * DT / 4))
    assert bool(slave["controller.assumptions_held"]) == held


def test_a_change_between_samples_that_no_plan_can_bear_lowers_the_flag_at_once(path):
    slave = Slave(path)
    slave["place"], slave["speed"] = loops.X0
    slave.fmu.doStep(0, DT / 2)
    slave["gust.above"] = 50.0
    slave.fmu.doStep(DT / 2, DT / 4)
    assert not slave["controller.guaranteed"]


def test_a_restart_waits_for_a_finite_measurement(path):
    slave = Slave(path, controller_restart=True)
    assert slave.decide(0, [np.nan, 0.0]) == loops.FIRST and not slave["controller.guaranteed"]
    slave.decide(1, [-0.5, 0.0])
    assert slave["controller.guaranteed"] and slave["controller.assumptions_held"]


@pytest.mark.parametrize(
    ("fmi", "system", "machine", "folder"),
    [
        ("2.0", "darwin", "arm64", "aarch64-darwin"),
        ("2.0", "linux", "aarch64", "aarch64-linux"),
        ("2.0", "darwin", "x86_64", "darwin64"),
        ("3.0", "win32", "amd64", "x86_64-windows"),
    ],
)
def test_only_x86_has_the_short_folders(fmi, system, machine, folder):
    assert binary_path(fmi, "a", system, machine, True).split("/")[1] == folder


def test_its_sources_compile_by_themselves(path, tmp_path):
    fmpy.extract(path, tmp_path)
    headers = f"-I{fmpy.__path__[0]}/c-code"
    sources = sorted((tmp_path / "sources").glob("*.c"))
    run("gcc", "-std=c99", "-Wall", "-Wextra", "-Werror", "-fsyntax-only", headers, *sources)
    (api,) = (tmp_path / "sources").glob("sledge_fmi?.c")
    macros = run("gcc", "-E", "-dM", headers, api)
    assert re.search(rf"#define FMI{api.stem[-1]}_FUNCTION_PREFIX sledge_$", macros, re.MULTILINE)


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
