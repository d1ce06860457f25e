"""The findings of `verify`, and their stored forms."""

import json
import math
import os
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from xml.etree import ElementTree

from tubegen._emission.render import VERSION
from tubegen._simulation.result import Simulation
from tubegen._simulation.world import names
from tubegen._verification.check import Check
from tubegen_bindings._internal import html_table, write_whole

_FORMAT, _FORMAT_VERSION = "tubegen-verification", 2  # One with no costs is written as 1.
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True, eq=False, repr=False)
class Verification:
    """The result of `verify`. True if every check passed.

    Attributes:
        name, settings: What was verified, and how.
        checks, passed: The checks, and whether all passed.
        notes: Findings outside the guarantee, which do not count.
        costs: Comparisons with nominal MPC, which do not count either.
        worst: The run behind each finding, by name. Append "/nominal" for nominal MPC's.
    """

    name: str
    checks: tuple[Check, ...]
    settings: Mapping[str, object] = field(default_factory=dict)
    worst: Mapping[str, Simulation] = field(default_factory=dict)
    notes: tuple[Check, ...] = ()
    costs: tuple[Check, ...] = ()

    @property
    def warnings(self) -> tuple[Check, ...]:
        """The `costs` that are far above nominal MPC's."""
        return tuple(cost for cost in self.costs if not cost.passed)

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        failed = [f"{check.name}: {check.detail}" for check in self.checks if not check.passed]
        count = len(failed)
        failed += [f"note, {note.name}: {note.detail}" for note in self.notes if not note.passed]
        failed += [f"warning, {one.name}: {one.detail}" for one in self.warnings]
        return "\n".join([f"{self.name}: {count} of {len(self.checks)} checks failed", *failed])

    def _repr_html_(self) -> str:
        checks = sorted(self.checks, key=lambda check: check.passed)
        rows = [("passed" if c.passed else "FAILED", c.name, c.detail) for c in checks]
        rows += [("note", note.name, note.detail) for note in self.notes]
        rows += [("note" if c.passed else "WARNING", c.name, c.detail) for c in self.costs]
        return html_table(repr(self).partition("\n")[0], ("result", "check", "finding"), rows)

    def to_json(self, path: str | os.PathLike[str]) -> None:
        """Write the findings as JSON.

        The keys are `format`, `version`, `problem`, `settings`, `passed`, `checks` and any `notes`
        and `costs`. A finding has the `disturbance` and `sensor` that repeat its worst run in
        `simulate`. A figure that is not finite is null.

        Args:
            path: The file.
        """
        content = {
            "format": _FORMAT,
            "version": _FORMAT_VERSION if self.costs else 1,
            "tubegen": VERSION,
            "problem": self.name,
            "settings": dict(self.settings),
            "passed": self.passed,
            "checks": [self._record(check) for check in self.checks],
        }
        if self.notes:
            content["notes"] = [self._record(note) for note in self.notes]
        if self.costs:
            content["costs"] = [self._record(cost) for cost in self.costs]
        text = json.dumps(content, indent=1, allow_nan=False)
        write_whole(path, f"{text}\n".encode())

    def to_junit(self, path: str | os.PathLike[str]) -> None:
        """Write the checks as JUnit XML.

        Args:
            path: The file.
        """
        failures = sum(not check.passed for check in self.checks)
        counts = {"tests": str(len(self.checks)), "failures": str(failures), "errors": "0"}
        root = ElementTree.Element("testsuites", counts)
        suite = ElementTree.SubElement(root, "testsuite", counts, name=f"tubegen.{self.name}")
        for check in self.checks:
            name, detail = (_NOT_XML.sub("?", text) for text in (check.name, check.detail))
            case = ElementTree.SubElement(suite, "testcase", classname=self.name, name=name)
            if check.passed:
                ElementTree.SubElement(case, "system-out").text = detail
            else:
                ElementTree.SubElement(case, "failure", message=detail).text = detail
        ElementTree.indent(root)
        write_whole(path, ElementTree.tostring(root, encoding="utf-8", xml_declaration=True))

    def _record(self, check: Check) -> dict[str, object]:
        figures = {k: float(v) if math.isfinite(v) else None for k, v in check.figures.items()}
        record = asdict(check) | {"passed": bool(check.passed), "figures": figures}
        if (flight := self.worst.get(check.name)) is not None:
            signature, d = flight.signature, flight.d if flight.path is None else flight.path.d
            for key, signals, series in (
                ("disturbance", signature.disturbances, d),
                ("sensor", signature.readings, flight.sensor_error),
            ):
                columns = zip(names(signals), series.T, strict=True)
                record[key] = {n: s.tolist() for n, s in columns if key != "sensor" or s.any()}
            if check.name.startswith("cost/") and (varied := flight.varied_parameters()):
                record["parameter"] = {one.name: flight[one.name].tolist() for one in varied}
        return record
