"""Bounds on the stack, from the call graphs that GCC writes for -fcallgraph-info=su."""

import graphlib
import re
from collections.abc import Sequence
from pathlib import Path

from tubegen._errors import BuildError

_FRAME = re.compile(r'node: { title: "([^"]+)" label: "[^"]*\\n(\d+) bytes \(([a-z,]+)\)')
_CALL = re.compile(r'edge: { sourcename: "([^"]+)" targetname: "([^"]+)"')
_INDIRECT = "__indirect_call"


def stack_bounds(objects: Sequence[Path]) -> tuple[dict[str, int], list[str]] | None:
    """Each function's deepest chain of frames, and the callees whose frames are not known.

    None if the compiler wrote no graphs.
    """
    paths = [path.with_suffix(".ci") for path in objects]
    if not all(path.is_file() for path in paths):
        return None
    text = "".join(path.read_text(encoding="utf-8") for path in paths)
    frames: dict[str, int] = {}
    for function, size, kind in _FRAME.findall(text):
        if kind == "dynamic":
            raise BuildError(f"the stack frame of {function} has no bound")
        frames[function] = max(int(size), frames.get(function, 0))
    callees: dict[str, set[str]] = {function: set() for function in frames}
    for caller, callee in _CALL.findall(text):
        callees[caller].add(callee)
    try:
        order = list(graphlib.TopologicalSorter(callees).static_order())
    except graphlib.CycleError as error:
        raise BuildError(f"the stack has no bound, because {error.args[1][0]} recurses") from None
    depth: dict[str, int] = {}
    for function in order:
        below = max((depth[callee] for callee in callees.get(function, ())), default=0)
        depth[function] = frames.get(function, 0) + below
    unknown = ("time_is_up" if name == _INDIRECT else name for name in depth if name not in frames)
    return {function: depth[function] for function in frames}, sorted(unknown)
