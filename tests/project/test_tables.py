"""The manual's measured tables are those that the benchmarks print, and their arithmetic holds."""

import itertools
import re
import runpy
from dataclasses import dataclass, replace

import pytest
from markdown_it import MarkdownIt

from helpers import TESTS

ROOT = TESTS.parent
BENCHMARKS = ROOT / "benchmarks"
with pytest.MonkeyPatch.context() as importing:
    importing.syspath_prepend(BENCHMARKS)
    from markdown_table import LEAST, MEAN, SUMMARIES, Column, Table, significant

PAGES = "performance", "paper", "targets", "proofs", "real-time"
# The table of the elementary functions' errors is mostly from their proofs.
NOT_FROM_A_BENCHMARK = [
    ["function", "proved, double", "proved, single", "found at every argument, single"]
]
# The benchmarks of these tables have others in the manual, which does not mention these.
NOT_IN_THE_MANUAL = {"STATEMENTS"}


@dataclass(frozen=True)
class Printed:
    """A table of the manual."""

    page: str
    benchmark: str | None
    """The last one that the page tells the reader to run, above the table."""
    headings: list[str]
    rows: list[list[str]]

    def column(self, heading):
        """The cells by their rows' labels, where those are distinct."""
        return {row[0]: row[self.headings.index(heading)] for row in self.rows}

    def figures(self, heading):
        return {label: number(cell) for label, cell in self.column(heading).items() if cell}


def printed_tables(page):
    benchmark, rows = None, None
    for token in MarkdownIt().enable("table").parse(text(f"docs/{page}.md")):
        if token.type == "table_open":
            rows = []
        elif token.type == "table_close":
            yield Printed(page, benchmark, rows[0], rows[1:])
            rows = None
        elif token.type == "tr_open":
            rows.append([])
        elif rows is None:
            benchmark = [benchmark, *re.findall(r"python benchmarks/(\w+)", token.content)][-1]
        elif token.type == "inline":
            rows[-1].append(token.content)


def text(name):
    return (ROOT / name).read_text(encoding="utf-8")


def number(cell):
    if not re.fullmatch(r"[-+]?\d[\d,.]*%?", cell):
        return None
    value = cell.replace(",", "")
    if value.endswith("%"):
        return float(value[:-1]) / 100
    return float(value) if "." in value else int(value)


EVERY = [table for page in PAGES for table in printed_tables(page)]


def has_figures(table):
    return any(number(cell) is not None for row in table.rows for cell in row)


def with_heading(heading):
    (table,) = (table for table in EVERY if heading in table.headings)
    return table


@pytest.fixture(scope="module")
def declared():
    """(benchmark, name, table) of each table that a benchmark declares."""
    found = []
    with pytest.MonkeyPatch.context() as patch:
        for folder in BENCHMARKS, BENCHMARKS / "speed", BENCHMARKS / "sls":
            patch.syspath_prepend(folder)
        for path in sorted(BENCHMARKS.rglob("*.py")):
            if re.search(r"^\w+ = Table\(", path.read_text(encoding="utf-8"), re.MULTILINE):
                benchmark = path.relative_to(BENCHMARKS).parts[0].removesuffix(".py")
                found += [
                    (benchmark, f"{path.stem}.TABLE" if name == "TABLE" else name, table)
                    for name, table in runpy.run_path(str(path)).items()
                    if isinstance(table, Table)
                ]
    return found


def declarations(printed, declared):
    return [
        table
        for benchmark, _, table in declared
        if benchmark == printed.benchmark and [c.heading for c in table.main] == printed.headings
    ]


def unrounded(column, cell):
    """The least and the greatest value that the column prints as this cell."""
    ends = []
    for side in -1, 1:
        same = number(cell)
        other = same + side * (abs(same) + 1)
        for _ in range(60):
            middle = (same + other) / 2
            same, other = (middle, other) if column.text(middle) == cell else (same, middle)
        ends.append(same)
    return tuple(ends)


def overlap(interval, values):
    return interval[0] <= max(values) and min(values) <= interval[1]


def faults(printed, table):
    """What keeps the table of the manual from being an output of the declared one."""
    columns = {column.heading: column for column in table.main}
    records = [dict(zip(printed.headings, row, strict=True)) for row in printed.rows]
    count = len(records) - len(table.summaries)
    body, summaries = records[:count], records[count:]

    def interval(record, heading):
        return unrounded(columns[heading], record[heading])

    labels = [row[0] for row in printed.rows if row[0] in SUMMARIES]
    if labels != table.summaries or labels != [row[0] for row in printed.rows[count:]]:
        return [f"the summary rows are not {table.summaries}"]
    misprinted = [
        f"{heading}: {cell} is not in the column's format"
        for record in records
        for heading, cell in record.items()
        if cell and columns[heading].style
        if number(cell) is None or columns[heading].text(number(cell)) != cell
    ]
    if misprinted:
        return misprinted

    found = [
        f"{other} is a copy of {one}"
        for one, other in itertools.combinations(columns, 2)
        if all(record[one] == record[other] for record in body)
    ]
    for record, column in itertools.product(body, table.main):
        if column.of and set(column.of) <= set(columns):
            corners = itertools.product(*(interval(record, heading) for heading in column.of))
            if not overlap(interval(record, column.heading), [column.formula(*c) for c in corners]):
                found.append(f"{column.heading}: {record[column.heading]} does not follow")
    for name, record in zip(table.summaries, summaries, strict=True):
        for heading, column in list(columns.items())[1:]:
            if bool(record[heading]) != (name in column.summaries):
                found.append(f"{heading}: the {name} is missing, or should not be there")
            elif record[heading]:
                ends = zip(*(interval(row, heading) for row in body), strict=True)
                if not overlap(interval(record, heading), [SUMMARIES[name](end) for end in ends]):
                    found.append(f"{heading}: {record[heading]} is not the {name}")
    return found


@pytest.mark.parametrize(
    "printed",
    [table for table in EVERY if has_figures(table) and table.headings not in NOT_FROM_A_BENCHMARK],
    ids=lambda table: f"{table.page}: {table.headings[-1]}",
)
def test_a_measured_table_is_an_output_of_the_benchmark_named_above_it(printed, declared):
    assert len(set(printed.headings)) == len(printed.headings)
    tables = declarations(printed, declared)
    assert len(tables) == 1, f"benchmarks/{printed.benchmark} prints no {printed.headings}"
    assert faults(printed, tables[0]) == []


def test_the_manual_shows_each_table_or_lists_its_benchmark(declared):
    shown = [table for printed in EVERY for table in declarations(printed, declared)]
    commands = " ".join(with_heading("prints").column("command"))
    listed = set(re.findall(r"python benchmarks/(\w+)", commands))
    missing = [(benchmark, name) for benchmark, name, table in declared if table not in shown]
    assert {name for benchmark, name in missing if benchmark not in listed} == NOT_IN_THE_MANUAL
    assert listed <= {benchmark for benchmark, _ in missing}


@pytest.mark.parametrize(
    ("row", "column", "change", "fault"),
    [
        (None, 3, lambda row: row[2], "is a copy of tubegen, µs"),
        (2, -1, lambda row: f"{float(row[-1]) + 0.2:.2f}", "does not follow"),
        (-1, 4, lambda row: f"{float(row[4]) + 0.03:.2f}", "is not the geometric mean"),
        (-1, 4, lambda row: "", "is missing"),
        (-1, 0, lambda row: "mean", "the summary rows"),
        (0, 3, lambda row: f"{row[3]}.0", "format"),
    ],
)
def test_a_miscopied_table_is_caught(row, column, change, fault, declared):
    printed = with_heading("tubegen ÷ acados")
    rows = [list(cells) for cells in printed.rows]
    for cells in rows if row is None else [rows[row]]:
        cells[column] = change(cells)
    (table,) = declarations(printed, declared)
    assert any(fault in found for found in faults(replace(printed, rows=rows), table))


def test_two_pages_give_the_satellite_the_same_margins():
    ours, beside_sls = with_heading("paper's method"), with_heading("multiple").column("multiple")
    for here, there in ("same", "the example's"), ("automatic", "automatic"):
        margin = ours.column(f"tubegen, {here} weights")["satellite"]
        assert margin == beside_sls[f"tubegen, {there} weights"]


def test_the_prose_quotes_the_tables():
    acados, reach = with_heading("tubegen ÷ acados"), with_heading("paper's method")
    steps, states = acados.figures("tubegen, µs"), acados.figures("states")
    warm = acados.figures("tubegen ÷ acados")
    small = [plant for plant in states if states[plant] <= 10]
    times, ratios = ([figures[plant] for plant in small] for figures in (steps, warm))
    at = {states[plant]: warm[plant] for plant in states}
    half = with_heading("ratio at half the margin").figures("ratio at half the margin")
    continuous = with_heading("discrete margin")
    slower = continuous.figures("step ÷ discrete step")[MEAN]
    lost = 1 - continuous.figures("margin ÷ discrete margin")[MEAN]
    same, automatic = (reach.figures(f"{kind} ÷ paper's")[MEAN] for kind in ("same", "automatic"))
    (chip,) = (
        [-(-number(cell) // 1024) for cell in row[3:5]]
        for row in with_heading("of it, stack").rows
        if row[:3] == ["ftms", "cortex-m4f", "full"]
    )
    package = re.search(r'^PACKAGE = "(.*)"', text("benchmarks/speed/rti.py"), re.MULTILINE)[1]
    distribution, version = re.match(r"(.*)==([\d.]*\d)", package).groups()
    quotes = {
        "README.md": [
            f"| {steps['ftms']} µs | {min(times)} to {max(times)} µs up to 10 states",
            f"acados {version}, from PyPI's `{distribution}` | {warm['ftms']:.2f} of its time",
            f"{min(ratios):.2f} to {max(ratios):.2f} times its time up to 10 states",
            f"{at[13]:.1f} times at 13 states, {at[21]:.1f} at 21 and {at[33]:.1f} at 33",
            f"faster on {sum(warm[plant] > 1 for plant in states)} of the {len(states)} plants",
            f"{warm[MEAN]:.2f} in the geometric mean",
            f"the ratio to acados is {half[MEAN]:.1f}, and up to {max(half.values()):.0f} on",
            f"{slower:.1f} times as long and certifies {lost:.0%} less",
            f"{same} times with equal feedback weights, and {automatic} times with",
            f"{chip[0]} KiB of flash, {chip[1]} KiB of RAM",
        ],
        "docs/performance.md": [
            f"`{package}`",
            f"{slower:.2f} times as long, and **loses** {lost:.0%} of the margin",
        ],
    }
    for name, phrases in quotes.items():
        prose = " ".join(text(name).split())
        assert [phrase for phrase in phrases if phrase not in prose] == []


RACE = Table(
    "A race",
    Column("plant"),
    Column("ours", significant(3)),
    Column("theirs", ",.0f", detail=True),
    Column("ratio", ".2f", of=("theirs", "ours"), summaries=(MEAN, LEAST)),
)


def test_a_table_computes_its_ratios_and_summaries_from_unrounded_figures():
    assert "\n".join(RACE.lines([("a", 0.7, 1.4), ("b", 123_456, 987_648)])) == (
        "\nA race:\n\n"
        "| plant | ours | ratio |\n|---|---:|---:|\n"
        "| a | 0.7 | 2.00 |\n| b | 123,000 | 8.00 |\n"
        "| geometric mean |  | 4.00 |\n| least |  | 2.00 |\n"
        "\nDetails of the same rows:\n\n"
        "| plant | theirs |\n|---|---:|\n| a | 1 |\n| b | 987,648 |"
    )


def test_a_failed_case_leaves_the_summaries_blank():
    lines = list(RACE.lines([("a", 1, 2), RACE.failed("b", "no plan")]))
    assert lines[6:9] == ["| b: no plan |  |  |", "| geometric mean |  |  |", "| least |  |  |"]


def test_a_row_of_the_wrong_length_and_a_repeated_heading_are_refused():
    with pytest.raises(ValueError, match="does not fit"):
        list(RACE.lines([("a", 1, 2, 2.0)]))
    with pytest.raises(ValueError, match="the same heading"):
        Table("Twice", Column("÷ discrete"), Column("÷ discrete"))
