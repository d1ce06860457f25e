"""Mission profiles, as people really save them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tubegen as tg
from tubegen._symbolic.freeze import freeze

CLEAN = """\
time,load,load bound,T1 upper (°C),outside
0,55000,1250.5,90,-3.5
0.5,56000,1250.5,90,-4.25
1,1250000,1300,85.5,0.125
1.5,61000.25,900,inf,12
"""
EXPECTED = {
    "load.nominal": [55000, 56000, 1250000, 61000.25],
    "load.below": [1250.5, 1250.5, 1300, 900],
    "load.above": [1250.5, 1250.5, 1300, 900],
    "T1.upper": [90, 90, 85.5, np.inf, np.inf],
    "outside.value": [-3.5, -4.25, 0.125, 12, 12],
}
HEADER, *ROWS = CLEAN.splitlines()
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def boiler(dt=0.5):
    p = tg.Problem("boiler", horizon=4, dt=dt)
    t1 = p.state("T1", 20, upper=100, unit="°C")
    valve = p.input("valve", lower=0, upper=1, guess=0.9)
    load = p.disturbance("load", nominal=1, bound=1, unit="W")
    p.set_next(t1 + valve + load + p.parameter("outside", 0))
    return p


@pytest.fixture
def read(tmp_path):
    def read(content, problem=None, **options):
        path = tmp_path / "mission.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        profile = tg.read_profile(path, problem or boiler(), **options)
        return {key: values.tolist() for key, values in profile.items()}

    return read


def lines(*rows):
    return "\n".join(rows)


SAME = {
    "clean": CLEAN,
    **{e: CLEAN.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "windows code page": CLEAN.encode("cp1252"),
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": GERMAN,
    "grouped by points": GERMAN.replace("55000", "55.000").replace("1250000", "1.250.000"),
    "grouped by spaces": GERMAN.replace("55000", "55\u202f000").replace("1250,5", "1\xa0250,5"),
    "grouped by commas": CLEAN.replace("1250000", '"1,250,000"'),
    "exponent": CLEAN.replace("1250000", "1.25E+06"),
    "minus sign": CLEAN.replace("-", "\u2212"),
    "tabs": CLEAN.replace(",", "\t"),
    "separator line": "sep=;\n" + GERMAN,
    "title": lines("load, July; 2 flights", "time,12:00", "", CLEAN),
    "empty rows": lines("", HEADER, ",,,,", *ROWS[:2], "", *ROWS[2:], " , ,", ""),
    "comments": lines("# " + HEADER, ROWS[0], "# the climb, 2 rows", *ROWS[1:]),
    "upper case": CLEAN.upper(),
    "spaces": CLEAN.replace(",", " ,  "),
    "quotes": lines(*('"' + row.replace(",", '","') + '"' for row in (HEADER, *ROWS))),
    "other spellings": lines("t,load_forecast,load.bound,max T1,outside [K]", *ROWS),
    "units": lines("Time [s],load in W,load bound / W,T1 upper (deg C),outside", *ROWS),
    "row of units": lines(HEADER, "s,[W],W,°C,-", *ROWS),
    "units in a comment": lines(HEADER, "# s,W,W,°C,-", *ROWS),
    "units above": lines("Boiler (draft)", "[s],[W],[W],[°C],", CLEAN),
    "prose": lines("[Data]", "A,B,C", "# load in July, a 50 kW boiler; time in seconds", CLEAN),
    "prose and a heading's unit": lines(
        "# load: kW", "t,load [W],load bound [W],max T1,outside", *ROWS
    ),
    "milliseconds in a comment": lines(
        "# ms,W,W,°C,K",
        HEADER,
        *(f"{500 * k}{row[row.index(',') :]}" for k, row in enumerate(ROWS)),
    ),
    "a number among notes": lines(
        HEADER + ",phase", *map(",".join, zip(ROWS, ["taxi", "2", "climb", "-"], strict=True))
    ),
    "unit in a cell": CLEAN.replace("56000", "56000 W"),
    "milliseconds": lines(
        HEADER.replace("time", "time_ms"),
        *(f"{500 * k}{row[row.index(',') :]}" for k, row in enumerate(ROWS)),
    ),
    "microseconds": lines(
        HEADER.replace("time", "time [us]"),
        *(f"{500_000 * k}{row[row.index(',') :]}" for k, row in enumerate(ROWS)),
    ),
    "matlab timetable": lines(HEADER, *(row.replace(",", " sec,", 1) for row in ROWS)),
    "numpy's savetxt": "# " + CLEAN.replace("d b", "d_b").replace("1 u", "1_u").replace(",", " "),
    "stopwatch": lines(HEADER, *(f"0:00:0{row}" for row in ROWS)),
    "no time": lines(*(row.partition(",")[2] for row in (HEADER, *ROWS))),
    "notes": lines(
        HEADER + ",phase,", ROWS[0] + ",taxi", ROWS[1] + ",2nd", ROWS[2] + ",é", ROWS[3]
    ),
    "row numbers": lines("," + HEADER, *(f"{k},{row}" for k, row in enumerate(ROWS))),
}


@pytest.mark.parametrize("form", SAME)
def test_a_file_as_people_save_it_reads_like_the_clean_one(read, form):
    assert read(SAME[form]) == EXPECTED


REFUSED = [
    (CLEAN.replace("56000", ""), "row 3, column B: the value is missing"),
    (CLEAN.replace("56000", "n/a"), "row 3, column B: 'n/a' is not a number"),
    (CLEAN.replace("56000", "NaN"), "row 3, column B: 'NaN' is not a number"),
    (CLEAN.replace("56000", "1e999"), "row 3, column B: '1e999' is not a number"),
    (CLEAN.replace("56000", "inf"), "row 3, column B: 'load' cannot be inf"),
    (CLEAN.replace("56000", "56 kW"), "row 3, column B: '56 kW' is not a number"),
    (CLEAN.replace("-4.25", "5%"), "row 3, column E: '5%' is not a number"),
    (CLEAN.replace("56000", "56,000"), "row 3, column F: .* does a comma split a number"),
    (CLEAN.replace("1300", "-1300"), "row 4, column C: '-1300' is negative"),
    (GERMAN.replace("85,5", "85.5"), "row 4, column D: .* with a decimal comma"),
    (CLEAN.replace("load bound", "load buond"), "row 1, column C: .* did you mean 'load bound'"),
    (CLEAN.replace("T1 upper", "T1"), "row 1, column D: .* 'T1 upper'"),
    (CLEAN.replace("outside", "LOAD"), "row 1, column E: 'LOAD' repeats 'load'"),
    (CLEAN.replace("outside", "load above"), "row 1, column E: 'load above' repeats"),
    (CLEAN.replace("°C", "K"), "row 1, column D: the unit is 'K', but .* 'T1' in '°C'"),
    (CLEAN.replace(",load,", ",load [kW],"), "row 1, column B: the unit is 'kW'"),
    (lines(HEADER, "s,kW,W,,", *ROWS), "row 2, column B: the unit is 'kW'"),
    (lines(HEADER.replace("time", "time [min]"), "s,,,,", *ROWS), "row 2, column A: .*'min'"),
    (CLEAN.replace("time", "time [km]"), "row 1, column A: 'km' is not a unit of time"),
    (lines(HEADER, *ROWS[:3]), "row 4, column A: the profile ends at '1', .* reach step 3"),
    (lines(HEADER, *ROWS[1:]), "row 2, column A: the profile starts at '0.5'"),
    (lines(HEADER, *ROWS[:2], *ROWS[1:]), "row 4, column A: '0.5' does not come after '0.5'"),
    (lines(HEADER, "0:00" + ROWS[0][1:], *ROWS[1:]), "row 2, column A: .* h:mm or m:ss"),
    (lines(HEADER, "2026-03-04 10:00:0" + ROWS[0], *ROWS[1:]), "row 2, column A: .* is a date"),
    (CLEAN.replace("-3.5", "(3.5)"), "row 2, column E: .* put a minus sign before it"),
    (CLEAN.replace("-3.5", "3.5-"), "row 2, column E: .* put a minus sign before it"),
    (CLEAN + CLEAN, "row 6, column A: 'time' is not a number"),
    ("step,load\n1,5\n2,5\n3,5\n4,5", "row 2, column A: the profile starts at '1'"),
    ("load\n1\n2\n3", "row 4, column A: the profile ends after 3 rows"),
    ("load\n1\n2\n3\n4\n5\n6", "row 7, column A: the profile has 6 rows"),
    ("outside\nn/a\n2\n3\n4\n5", "row 2, column A: 'n/a' is not a number"),
    ("outside\n1\n#N/A\n3\n4\n5", "row 3, column A: '#N/A' is not a number"),
    ("valve min,valve max\n0,1\n0,1\n2,1\n0,1", "row 4, column A: the lower limit 2 is above"),
    (HEADER, "row 1, column A: there are no values"),
    ("time\n0\n0.5\n1\n1.5", "no column gives values"),
    (lines(*ROWS), "no row is a header .* load, load bound"),
    ("", "no row is a header"),
    (b"PK\x03\x04", "save the sheet as CSV"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[m for _, m in REFUSED])
def test_a_faulty_file_is_refused_with_its_row_and_column(read, content, message):
    with pytest.raises(tg.ProblemError, match=f"mission.csv: .*{message}"):
        read(content)


PLAIN = ["0,5,1", "0.5,5,1", "1,5,1", "1.5,5,1"]


@pytest.mark.parametrize("place", [0, 1, 3, 5], ids=["above", "below", "within", "last"])
@pytest.mark.parametrize(
    "remark",
    [
        *("# s,kW,kW", "#s, hp, hp", "# ,[kW],[kW]", "# s kW kW", "# units: s; hp; hp"),
        *("# Units,s,kW,kW", "# s,kilowatt,kilowatt", "# load in hp", "# Load [hp], measured"),
        *("# all powers are in kW.", "# time (s), load (MW)", "# kW", "# times in minutes"),
    ],
)
def test_another_unit_in_a_remark_is_refused(read, remark, place):
    rows = ["time,load,load bound", *PLAIN]
    for text in (remark, remark.lstrip("# ")) if place == 0 else (remark,):
        with pytest.raises(tg.ProblemError, match=f"row {place + 1}, column .*unit"):
            read(lines(*rows[:place], text, *rows[place:]))


def test_a_column_of_units_is_checked(read):
    assert read("load,unit\n" + "5,W\n" * 4) == {"load.nominal": [5] * 4}
    for heading, unit in ("unit", "kW"), ("load_unit", "hp"):
        with pytest.raises(tg.ProblemError, match=f"row 5, column B: this gives the unit '{unit}'"):
            read(f"load,{heading}\n" + "5,W\n" * 3 + f"5,{unit}")


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        *(("ceiling", [none, "90", none, none]) for none in ("-", "none", "n/a", "no limit")),
        ("T1 uper", ["free", "90 °C", "off", "any"]),
        *(("load bounds", [cell] * 4) for cell in ("±80", "+/- 80", "<80", "≤ 80 W", "~.5")),
    ],
)
def test_a_misspelt_column_with_few_or_decorated_numbers_is_refused(read, heading, cells):
    content = lines(f"load,{heading}", *(f"5,{cell}" for cell in cells))
    with pytest.raises(tg.ProblemError, match=f"column B: '{heading}' is not a name"):
        read(content)
    assert read(content, ignore=[heading]) == {"load.nominal": [5] * 4}


SPARSE = "time,load\n-1,0\n1,8\n3,0"
SETTLED = [
    ("load\n55,000\n1,250\n3\n4", {"decimal": "."}, [55000, 1250, 3, 4]),
    ("load\n55,000\n1,250\n3\n4", {"decimal": ","}, [55, 1.25, 3, 4]),
    ("k;load\n0;1.250\n1;2\n2;3\n3;4", {"decimal": ","}, [1250, 2, 3, 4]),
    ('k,load\n0,"1,250"\n1,2\n2,3\n3,4', {"decimal": "."}, [1250, 2, 3, 4]),
    (SPARSE, {"between": "hold"}, [0, 0, 8, 8]),
    (SPARSE, {"between": "linear"}, [4, 6, 8, 6]),
    ("time,load\n0,1\n0.25,9\n0.5,2\n1,3\n1.5,4", {"between": "hold"}, [1, 2, 3, 4]),
    ("load,Height\n1,9\n2,9\n3,9\n4,9", {"ignore": ["height"]}, [1, 2, 3, 4]),
    (CLEAN.encode("cp850"), {"encoding": "cp850"}, EXPECTED["load.nominal"]),
]


@pytest.mark.parametrize(("content", "option", "expected"), SETTLED)
def test_what_is_ambiguous_names_the_option_that_settles_it(read, content, option, expected):
    with pytest.raises(tg.ProblemError, match=rf"row \d, column .* option {next(iter(option))}"):
        read(content)
    assert read(content, **option)["load.nominal"] == expected


def test_times_may_be_rounded_and_may_pass_the_mission(read):
    content = "time,outside\n-0.333,0\n0,1\n0.333,2\n0.667,3\n1,4\n1.333,5\n1.4,6"
    assert read(content, boiler(dt=1 / 3)) == {"outside.value": [1, 2, 3, 4, 5]}
    with pytest.raises(tg.ProblemError, match="the problem has no dt"):
        read(content, boiler(dt=None))


def test_a_vectors_element_may_have_its_index_in_brackets(read):
    p = boiler()
    p.disturbance("leak", bound=1, size=2)
    found = read("leak[0],leak[1] bound\n" + "1,2\n" * 4, p)
    assert found == {"leak_0.nominal": [1] * 4, "leak_1.below": [2] * 4, "leak_1.above": [2] * 4}


def test_a_hash_may_head_the_rows_numbers(read):
    content = "#,load,note\n1,5\n2,5\n3,5\n4,5"
    assert read(content) == {"load.nominal": [5] * 4}


def test_one_decimal_mark_holds_for_all_of_a_long_file(read):
    rows = [f"{k};{k % 7}.250" for k in range(9000)]
    assert read(lines("k;load", *rows), endless())["load.nominal"][8999] == 4.25
    rows = [f"{k};{1 + k % 7}.250" for k in range(9000)]
    with pytest.raises(tg.ProblemError, match=r"row 2, column B: '1\.250' could be"):
        read(lines("k;load", *rows), endless())
    found = read(lines("k;load", *rows, "9000;0,5"), endless())["load.nominal"]
    assert (found[0], found[8999], found[9000]) == (1250, 5250, 0.5)
    with pytest.raises(tg.ProblemError, match=r"row 9003, column B: '0\.5' .* decimal comma"):
        read(lines("k;load", *rows, "9000;0,5", "9001;0.5"), endless())


def test_milli_is_not_mega(read):
    p = boiler()
    p.parameter("power", 0, unit="MW")
    with pytest.raises(tg.ProblemError, match="the unit is 'mW'"):
        read("power [mW]\n1\n2\n3\n4", p)


def test_names_that_differ_only_in_case_must_be_written_exactly(read):
    p = boiler()
    p.parameter("Load", 0)
    assert set(read("load,Load\n" + "1,2\n" * 4, p)) == {"load.nominal", "Load.value"}
    with pytest.raises(
        tg.ProblemError, match=r"'LOAD' could mean 'load\.nominal' or 'Load\.value'"
    ):
        read("LOAD\n1\n2\n3\n4", p)


def test_a_profile_changes_a_copy_of_the_problem(read):
    original = boiler()
    changed = original.with_profile(read(CLEAN) | {"valve.upper": [1, 1, 0.5, 1]})
    model = freeze(changed)
    assert model.data.nominal[:, 0].tolist() == EXPECTED["load.nominal"]
    assert model.data.above[:, 0].tolist() == EXPECTED["load.above"]
    assert model.data.upper[:, 0].tolist() == EXPECTED["T1.upper"]
    assert model.data.parameter[:, 0].tolist() == EXPECTED["outside.value"]
    assert model.guess[:, 0].tolist() == [0.9, 0.9, 0.5, 0.9]
    changed.parameter("extra", 1)
    np.testing.assert_equal(vars(freeze(original).data), vars(freeze(boiler()).data))


@given(
    values=st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=4, max_size=4),
    delimiter=st.sampled_from(";\t"),
    mark=st.sampled_from(".,"),
)
def test_a_number_is_read_exactly_or_called_ambiguous(tmp_path_factory, values, delimiter, mark):
    path = tmp_path_factory.getbasetemp() / "numbers.csv"
    rows = (f"{k}{delimiter}{value!r}".replace(".", mark) for k, value in enumerate(values))
    path.write_text(lines(f"step{delimiter}load", *rows))
    try:
        profile = tg.read_profile(path, boiler())
    except tg.ProblemError as error:
        assert "option decimal" in str(error)
        profile = tg.read_profile(path, boiler(), decimal=mark)
    assert profile["load.nominal"].tolist() == values


def endless():
    p = tg.Problem("boiler", horizon=4, dt=0.5, receding=True)
    t1, valve = p.state("T1", 20, upper=100), p.input("valve", lower=0, upper=1)
    p.set_next(t1 + valve + p.disturbance("load", bound=1) + p.parameter("outside", 0))
    return p


@pytest.fixture
def first_steps(tmp_path):
    """The load that a receding problem has in its first ten steps, with a file for a profile."""

    def first_steps(content, **options):
        (tmp_path / "day.csv").write_text(content)
        profile = tg.read_profile(tmp_path / "day.csv", endless(), **options)
        return freeze(endless().with_profile(profile)).window.data(0, 10).nominal.ravel().tolist()

    return first_steps


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("load\n1\n2\n3\n4\n5\n6\n7", {}, "1234567777"),
        ("load\n\n1\n\n2\n\n3\n\n4\n\n", {}, "1234444444"),
        ("load\n\n1\n2\n# noon\n3\n4\n\n", {}, "1234444444"),
        ("k,load\n-1,0\n0,1\n1,2\n2,3\n3,4\n4,5\n5.004,6", {}, "1234566666"),
        ("t,load\n0,1\n3.2,2", {"between": "hold"}, "1111111222"),
        ("t,load\n0,1\n3.5,8", {"between": "linear"}, "1234567888"),
        ("load\n1\n2\n3", {"period": 3}, "1231231231"),
        ("load\n1\n2\n3\n1", {"period": 3}, "1231231231"),
        ("load\n7", {"period": 1}, "7777777777"),
        ("t,load\n0,1\n0.5,2\n1,1", {"period": 2}, "1212121212"),
        ("t,load\n0,1\n1,3", {"period": 6, "between": "hold"}, "1133331133"),
        ("t,load\n0,1\n1.5,4", {"period": 6, "between": "linear"}, "1234321234"),
    ],
)
def test_a_receding_profile_is_long_or_periodic(first_steps, content, options, expected):
    assert first_steps(content, **options) == [int(digit) for digit in expected]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("load\n1\n2\n3", {}, "row 4.*needs from 4, for the horizon.*set the option period"),
        ("load\n-\n1\n2\n3\n4\n5\n6", {}, "row 2, column A.*if the row stands for units"),
        ("load\n1\n2\n\n4\n5\n6", {}, "row 4, column A: the value is missing"),
        ("k,load\n0,1\n1,1\n2,1\n3,1\n4,1\n5,1\n7,2", {}, "row 8.*not the time of step 6"),
        ("t,load\n0,1\n1e15,2", {"between": "hold"}, "row 3.*past step 999,999"),
        ("load\n1\n2", {"period": 3}, "the period needs 3, or 4"),
        ("load\n1\n2\n3\n4", {"period": 3}, "row 5.*must equal the value at its start, 1"),
        ("load\n1\n2\n3\n1\n2", {"period": 3}, "row 6.*delete the rest"),
        ("k,load\n0,1\n1,2", {"period": 3}, "must reach step 2, or else set the option between"),
        ("k,load\n0,1\n5,2", {"period": 3, "between": "hold"}, "past step 3, the end of the per"),
        ("load\n1", {"period": 0}, "period must be"),
        ("load\n1", {"period": 1.5}, "period must be"),
        ("load\n1", {"period": 10**9}, "too many steps in a profile"),
        ("T1 lower\n1\n2\n3\n4\n5\n101", {}, "lower.*T1|T1.*lower"),
    ],
)
def test_a_receding_profile_that_does_not_fit_is_refused(first_steps, content, options, message):
    with pytest.raises(tg.ProblemError, match=message):
        first_steps(content, **options)


def test_a_mission_has_no_period(read):
    with pytest.raises(tg.ProblemError, match="period is for a receding problem"):
        read(CLEAN, period=4)
    with pytest.raises(tg.ProblemError, match="receding"):
        boiler().with_profile({"load": tg.periodic([1, 2])})


def test_a_second_profile_replaces_only_what_it_names():
    first = endless().with_profile({"load": tg.periodic([1, 2]), "load.bound": np.arange(9)})
    data = freeze(first.with_profile({"load.above": 3, "outside": np.arange(7)})).window.data(6, 4)
    assert data.nominal.ravel().tolist() == [1, 2, 1, 2] and (data.parameter == 6).all()
    assert data.below.ravel().tolist() == [6, 7, 8, 8] and (data.above == 3).all()
