import base64
import json
import re
import shutil
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path

import pytest

from helpers import TESTS
from tubegen._cli import main

QUICK = "--missions", "24", "--workers", "1"


@pytest.fixture
def tubegen(tmp_path, monkeypatch, capsys):
    """Runs the command in a folder that holds cart.py and plant.py, and returns all it printed."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(TESTS / "plants" / "cart.py", tmp_path / "carts.py")
    write("plant.py")

    def run(*arguments, status=0):
        try:
            returned = main(arguments)
        except SystemExit as stop:
            returned = stop.code
        text = "".join(capsys.readouterr())
        assert returned == status, text
        return text

    return run


def write(name, options="", encoding="utf-8"):
    Path(name).write_text(f"from carts import cart\nproblem = cart({options})\n", encoding=encoding)
    return name


def test_run_ftms_prints_cost_margins_fallbacks_and_times(tubegen):
    text = tubegen("run", "ftms")
    assert 135 < float(re.search(r"cost +(\S+)", text)[1]) <= 140.4
    assert int(re.search(r"fallbacks +(\d+) of 100", text)[1]) <= 5
    assert re.search(r"step time +mean \S+ .?s", text)
    for limit in ("M1", "M2", "T1", "alpha", "beta"):
        assert float(re.search(rf"\n  {limit} +(\S+)", text)[1]) >= 0


def test_run_fails_if_a_limit_breaks_and_still_writes_its_files(tubegen):
    files = "--csv", "new/flight.csv", "--plot", "flight.png"
    text = tubegen("run", "plant.py", "--scale=3", "--disturbance=upper", *files, status=1)
    assert re.search(r"FAILED: limit \w+ broke at step \d+", text)
    assert Path("new/flight.csv").read_text().startswith("step,time [s],x [m]")
    assert Path("flight.png").read_bytes().startswith(b"\x89PNG")


def test_generate_is_spared_matplotlib_and_spares_edited_files(tubegen):
    script = (
        "import sys; from tubegen._cli import main; "
        "assert main(['generate', 'plant.py', '-o', 'out']) == 0; "
        "assert not {'matplotlib', 'loky', 'rich'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
    Path("out/CMakeLists.txt").write_text("mine")
    assert "CMakeLists.txt" in tubegen("generate", "plant.py", "-o", "out", status=2)
    assert Path("out/CMakeLists.txt").read_text() == "mine"


def test_no_part_of_scipy_is_loaded_before_it_is_used():
    """Together they take longer to import than all else."""
    parts = {f"scipy.{part}" for part in ("interpolate", "linalg", "optimize", "sparse", "special")}
    script = f"import sys, tubegen._cli; assert not {parts} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_module_returns_the_exit_status():
    done = subprocess.run([sys.executable, "-m", "tubegen", "run", "ftm"], capture_output=True)
    assert done.returncode == 2 and b"the examples are ftms" in done.stderr


def test_a_profile_reaches_the_mission(tubegen):
    Path("wind.csv").write_text("wind;note\n" + "0,05;calm\n" * 12)
    options = "--profile", "wind.csv", "--decimal", ",", "--ignore", "note"
    tubegen("run", "plant.py", *options, "--disturbance=none", "--csv", "flight.csv")
    heading, first, *_ = (line.split(",") for line in Path("flight.csv").read_text().splitlines())
    assert first[heading.index("wind [N]")] == "0.05"


def test_verify_exposes_a_controller_for_half_the_true_disturbance(tubegen):
    half, files = write("half.py", "gust=0.5"), ("--json", "v.json", "--junit", "v.xml")
    assert "checks passed" in tubegen("verify", half, *QUICK, *files)
    assert json.loads(Path("v.json").read_text())["passed"]
    for truth in (("--plant", "plant.py"), ("--scale", "2")):
        text = tubegen("verify", half, *QUICK, *truth, *files, status=1)
        assert re.search(r"limit x \(upper\) broke at step \d+", text.splitlines()[-1])
        assert "<failure" in Path("v.xml").read_text()


@pytest.mark.slow
def test_a_poor_controller_is_warned_of_and_passes(tubegen):
    shutil.copy(TESTS / "plants" / "basins.py", "basins.py")
    Path("poor.py").write_text(
        "from basins import WIDE, basins\nproblem = basins(right=WIDE)\n"
        "def changes(step, controller):\n    controller.set_parameter('right_goal', 1.0)\n"
    )
    few = "--missions=2", "--workers=1", "--steps=40"
    text = tubegen("verify", "poor.py", *few, "--changes", "poor.py")
    assert re.search(r"WARNING +cost/undisturbed +under the given .* right \(upper\)", text)
    assert "checks passed. But its cost is far above nominal MPC's.\n" in text
    tubegen("report", "poor.py", *few, "-o", "report.html")
    page = Page(Path("report.html").read_text(encoding="utf-8"))
    assert page.text.index("far above nominal NMPC's") < page.text.index("The problem")
    assert re.search(r"the back-off of right \(lower\)\d+%", page.text)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (None, "'changes.py' is not a file"),
        ("changes = 1", "does not define a function `changes(step, controller)`"),
        ("def changes(k, c):\n    c.set_parameter('gaol', 1)", "the changes failed at step 0"),
    ],
)
def test_bad_changes_are_bad_input(tubegen, source, message):
    if source is not None:
        Path("changes.py").write_text(source)
    assert message in tubegen("verify", "plant.py", "--changes", "changes.py", status=2)


def test_the_true_plant_imports_its_own_neighbours(tubegen):
    Path("true").mkdir()
    Path("true/carts.py").write_text(Path("carts.py").read_text().replace("gust=1.0", "gust=3.0"))
    tubegen("run", "plant.py", "--plant", write("true/plant.py"), "--disturbance=upper", status=1)


def test_verify_leaves_no_stale_findings(tubegen):
    Path("v.json").write_text('{"passed": true}')
    text = tubegen("verify", write("walled.py", "wall=0.1"), "--json", "v.json", status=3)
    assert "no valid plan" in text
    assert not json.loads(Path("v.json").read_text())["passed"]


def test_a_missing_emulator_is_a_build_failure(tubegen):
    assert "no-such-emulator" in tubegen(
        "verify", "plant.py", "--emulator", "no-such-emulator", status=4
    )


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


@pytest.mark.slow
def test_the_report_is_self_contained_and_escapes_text(tubegen):
    unit = "<script>alert(1)</script>{{7*7}}"
    source = write("marked.py", f"unit={unit!r}")
    tubegen("report", source, "-o", "report.html", "--scale", "2", *QUICK, status=1)
    page = Page(Path("report.html").read_text(encoding="utf-8"))
    assert unit in page.text and not {"script", "link"} & {tag for tag, _ in page.tags}
    assert re.search(r"limit x \(upper\) broke at step \d+", page.text)
    assert re.search(r"RAM in all[\d,]+ bytes", page.text)
    links = {found["href"] for _, found in page.tags if "href" in found}
    assert links == {f"#{found['id']}" for tag, found in page.tags if tag == "h2"}
    images = [found["src"] for _, found in page.tags if "src" in found]
    assert len(images) == 5
    for image in images:
        assert base64.b64decode(image.removeprefix("data:image/png;base64,"))[:4] == b"\x89PNG"


def ferry(options=""):
    shutil.copy(TESTS / "plants" / "ferry.py", "ferries.py")
    Path("ferry.py").write_text(f"from ferries import ferry\nproblem = ferry({options})\n")
    return "ferry.py"


def test_run_flies_a_receding_problem_for_the_steps_that_are_asked(tubegen):
    text = tubegen("run", ferry(), "--steps", "300", "--disturbance", "adversarial")
    assert "ferry: 300 steps" in text and re.search("guaranteed +at every step, without end", text)
    text = tubegen("run", ferry("loop=False"), "--mode", "fallback", "--steps", "12")
    assert re.search("guaranteed +not in 2 of 12 steps, first at step 10", text)
    assert "is a mission of 12 steps" in tubegen("run", "plant.py", "--steps", "5", status=2)


def test_run_takes_a_pilot_from_a_file_or_a_pattern(tubegen):
    Path("calm.py").write_text("def pilot(step, x):\n    return ([-0.5] * 45)[step] * x.sum()\n")
    assert re.search("interventions +0 of 40 steps", tubegen("run", ferry(), "--pilot", "calm.py"))
    assert re.search(r"interventions +[23]\d of 40", tubegen("run", ferry(), "--pilot", "upper"))
    for options, message in (
        (["calm.py", "--steps", "50"], 'the pilot failed at step 45\n  File "calm.py", line 2'),
        (["ferry.py"], "does not define a function `pilot(step, x)`"),
        (["wild"], "neither a file nor a pattern; the patterns are square"),
        (["upper", "--controller", "nominal"], "--pilot needs the compiled controller"),
    ):
        assert message in tubegen("run", ferry(), "--pilot", *options, status=2)


def test_a_receding_example_takes_a_periodic_profile(tubegen):
    Path("goals.csv").write_text("step,goal\n0,0.1\n2,-0.1\n")
    options = "--profile", "goals.csv", "--between", "hold", "--period", "3", "--steps", "6"
    tubegen("run", "regulator", *options, "--controller", "nominal", "--csv", "flight.csv")
    goals = [row.split(",")[-1] for row in Path("flight.csv").read_text().splitlines()[1:]]
    assert goals == ["0.1", "0.1", "-0.1"] * 2 + ["0.1"]


@pytest.mark.slow
@pytest.mark.parametrize("loop", [True, False], ids=["loop", "finite"])
def test_the_report_claims_what_a_receding_controller_does(tubegen, loop):
    options = "--pilot", "square", "--steps", "30", *QUICK
    tubegen("report", ferry(f"loop={loop}"), "-o", "report.html", *options)
    page = Page(Path("report.html").read_text(encoding="utf-8"))
    assert "-0.04 to 0.04, by step, with a period of 7" in page.text
    assert ("holds for all time" in page.text) == ("every step, without end" in page.text) == loop
    assert ("the guarantee is finite" in page.text) == ("10 steps ahead" in page.text) != loop
    assert bool(re.search(r"currentdisturbance-0\.090\.09", page.text)) == loop
    assert re.search(r"filtered\d+ of 30at every step", page.text)
    links = {found["href"] for _, found in page.tags if "href" in found}
    assert links == {f"#{found['id']}" for tag, found in page.tags if tag == "h2"}


@pytest.mark.slow
def test_the_report_states_what_sensors_add(tubegen):
    source = str(TESTS / "c" / "plants" / "probe.py")
    tubegen("report", source, "-o", "report.html", *QUICK)
    text = Page(Path("report.html").read_text(encoding="utf-8")).text
    assert "laser=place" in text and "load changes by at most 0.001" in text
    assert "within its initial error" in text and "estimates held the truth" in text
    assert "equivalence/" in text and "not compared" not in text


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_is_read(tubegen, encoding):
    assert " µm " in tubegen("run", write("my plant.py", "unit='µm'", encoding))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"x = (", "line 1"),
        (b"\nproblem = missing", "line 2, in <module>\n    problem = missing"),
        (b"import tubegen as tg\ntg.Problem('p', horizon=0)", "horizon must"),
        (b"from carts import cart\np = cart()", "add the line: problem = p"),
        (b"def problem(): pass", "must be a tubegen.Problem, not a function"),
        (b"raise SystemExit(0)", "exits while it is read"),
        (b"unit = '\xb0C'", "Save the file as UTF-8"),
        (b"\0\1\2", "null bytes"),
    ],
)
def test_a_broken_file_gets_a_message_without_our_traceback(tubegen, content, message):
    Path("broken.py").write_bytes(content)
    text = tubegen("run", "broken.py", status=2)
    assert message in text and "broken.py" in text
    assert "_cli" not in text and "_description" not in text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run ftms --scale nan", "not a finite number"),
        ("run ftms --seed -1", "not a whole number"),
        ("run ftms --decimal ,", "--decimal needs --profile"),
        ("run ftms --profile none.csv", "none.csv"),
        ("run ftms --plot a.txt", "--plot takes"),
        ("run ftms --csv .", "directory"),
        ("report ftms -o plant.py", "is a Python file"),
        ("verify ftms --missions 0", "missions must be"),
        ("verify ftms --target z80", "invalid choice"),
    ],
)
def test_bad_arguments_are_named(tubegen, arguments, message):
    assert message in tubegen(*arguments.split(), status=2)
