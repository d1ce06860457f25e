"""An FMU's XML files."""

import math
import sys
from collections.abc import Sequence
from fractions import Fraction
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from tubegen._emission.options import Fmi
from tubegen._emission.render import VERSION
from tubegen._export.variables import Variable
from tubegen_bindings import Signature

_FINEST = 1000  # communication steps in one of the controller's, for a suggestion
_WINDOWS = 4
_TYPES = {
    "2.0": {"real": "Real", "integer": "Integer", "boolean": "Boolean"},
    "3.0": {"real": "Float64", "integer": "Int32", "boolean": "Boolean"},
}


def period(signature: Signature) -> float:
    """A problem without a `dt` takes a step each second."""
    return 1.0 if signature.dt is None else float(signature.dt)


def descriptions(
    fmi: Fmi, signature: Signature, variables: Sequence[Variable], token: str, sources: list[str]
) -> dict[str, str]:
    """The text of each XML file, by its path in the archive."""
    old = fmi == "2.0"
    root = Element(
        "fmiModelDescription",
        {"fmiVersion": fmi, "modelName": signature.name},
        **{"guid" if old else "instantiationToken": token},
        description=f"Robust model predictive controller, sampled every {period(signature):g} s. "
        f"Its outputs include the delay of {signature.delay:g} steps that its guarantee assumes.",
        generationTool=f"tubegen {VERSION}",
        variableNamingConvention="flat",
    )
    abilities = ["canHandleVariableCommunicationStepSize"]
    abilities += [f"can{verb}FMU{'s' if old else 'S'}tate" for verb in ("GetAndSet", "Serialize")]
    abilities += ["canNotUseMemoryManagementFunctions"] * old
    kind = SubElement(
        root, "CoSimulation", {"modelIdentifier": signature.name} | dict.fromkeys(abilities, "true")
    )
    # Not every importer of 2.0 knows what to do with a variable for the time.
    listed = [(i, v) for i, v in enumerate(variables) if not (old and v.role == "independent")]
    if units := sorted({_unit(v) for _, v in listed} - {""}):
        _add_each(SubElement(root, "UnitDefinitions"), "Unit", units)
    _add_each(SubElement(root, "LogCategories"), "Category", ["logStatusWarning", "logStatusError"])
    SubElement(root, "DefaultExperiment", _experiment(signature))
    parent = SubElement(root, "ModelVariables")
    for reference, variable in listed:
        _add_variable(parent, fmi, reference, variable)
    _add_structure(SubElement(root, "ModelStructure"), old, listed)
    if old:
        _add_each(SubElement(kind, "SourceFiles"), "File", sources)
        return {"modelDescription.xml": _text(root)}
    build = Element("fmiBuildDescription", fmiVersion=fmi)
    configuration = SubElement(build, "BuildConfiguration", modelIdentifier=signature.name)
    _add_each(SubElement(configuration, "SourceFileSet", language="C99"), "SourceFile", sources)
    return {"modelDescription.xml": _text(root), "sources/buildDescription.xml": _text(build)}


def _text(root: Element) -> str:
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _add_each(parent: Element, tag: str, names: Sequence[str]) -> None:
    for name in names:
        SubElement(parent, tag, name=name)


def _unit(variable: Variable) -> str:
    """Units are free text, which may hold what XML cannot."""
    return " ".join("".join(c if c.isprintable() else " " for c in variable.unit).split())


def _experiment(signature: Signature) -> dict[str, str]:
    """The default experiment. Its communication step is the longest that meets every sample and
    every change of an output."""
    steps = signature.horizon * (_WINDOWS if signature.receding else 1)
    experiment = {"startTime": "0", "stopTime": f"{steps * period(signature):.15g}"}
    delay = Fraction(signature.delay).limit_denominator(_FINEST)
    if math.isclose(delay, signature.delay):
        experiment["stepSize"] = f"{period(signature) / delay.denominator:.15g}"
    return experiment


def _number(variable: Variable, value: float) -> str:
    if variable.type == "boolean":
        return "true" if value else "false"
    return repr(float(value)) if variable.type == "real" else str(int(value))


def _add_variable(parent: Element, fmi: Fmi, reference: int, variable: Variable) -> None:
    role = variable.role
    is_parameter = role in ("tunable", "fixed")
    is_continuous = variable.type == "real" and role != "output"
    about = {
        "name": variable.name,
        "valueReference": str(reference),
        "description": variable.description,
        "causality": "parameter" if is_parameter else role,
        "variability": role if is_parameter else "continuous" if is_continuous else "discrete",
    }
    typed = {"unit": _unit(variable)} if _unit(variable) else {}
    for key, bound in (("min", variable.least), ("max", variable.most)):
        if abs(bound) < sys.float_info.max:
            typed[key] = _number(variable, bound)
    if variable.settable != "NEVER":
        typed["start"] = _number(variable, variable.start)
    if fmi == "2.0":
        SubElement(SubElement(parent, "ScalarVariable", about), _TYPES[fmi][variable.type], typed)
    else:
        SubElement(parent, _TYPES[fmi][variable.type], about | typed)


def _add_structure(parent: Element, old: bool, listed: Sequence[tuple[int, Variable]]) -> None:
    """An output changes only in a step, so none feeds through. Before the first, the guarantee
    depends on the problem's data."""
    numbered = [(str(place if old else i), v) for place, (i, v) in enumerate(listed, 1)]
    data = " ".join(n for n, v in numbered if v.is_port or v.role in ("tunable", "fixed"))
    for tag in ("Output", "InitialUnknown"):
        group = SubElement(parent, f"{tag}s") if old else parent
        for number, output in ((n, v) for n, v in numbered if v.role == "output"):
            planned = tag != "Output" and output.macro in ("GUARANTEED", "CERTIFIED_STEPS")
            about = {"index" if old else "valueReference": number, "dependencies": data * planned}
            SubElement(group, "Unknown" if old else tag, about)
