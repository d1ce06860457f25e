"""The content of a project's resources.json."""

import math
from pathlib import Path
from typing import Any

from tubegen._emission.options import Options
from tubegen._product.c_library import taken_from_library
from tubegen._simulation.world import World
from tubegen._targets.frames import size_frames
from tubegen._targets.image import compiled
from tubegen._targets.measure import measure
from tubegen._targets.table import Target
from tubegen_bindings import CompiledController, load
from tubegen_bindings._internal import read_manifest

_FORMAT = "tubegen-resources"
_MISSION_VERSION, _RECEDING_VERSION = 1, 2  # In the second, `horizon` is a window.
_FRAMES_VERSION = 3  # It has `frames`, and `problem.receding` tells the two kinds apart.


def _work(world: World, controller: CompiledController) -> dict[str, int]:
    """The work of the first step, and the most by which any call passes its limit."""
    controller.step(world.model.measurement(world.x0))
    first, overrun = controller.work_done, controller.work_overrun
    return {"first_step": math.ceil(first), "overrun": math.ceil(overrun)}


def resource_report(
    world: World,
    options: Options,
    source: Path,
    files: dict[str, str],
    target: Target | None,
    *,
    single: bool = False,
    frame: int | None = None,
) -> dict[str, Any]:
    manifest, signature = read_manifest(source), world.model.signature
    groups = "states", "inputs", "disturbances", "parameters", "limits"
    controller, measured, frames = load(source), None, None
    if target is not None:
        with compiled(signature.name, options, files, target, single=single) as image:
            measured = {"name": target.name, **measure(world, options, image)}
            if options.has_optimiser and measured["instructions"]:
                usual = measured["instructions"]["usual_step"]
                frames = size_frames(world, image, controller, usual, frame)
        measured["instructions_per_work"] = frames and frames["instructions_per_work"]
    version = _RECEDING_VERSION if signature.receding else _MISSION_VERSION
    return {
        "format": _FORMAT,
        "version": _FRAMES_VERSION if frames else version,
        "hash": manifest["hash"],
        "versions": manifest["versions"],
        "problem": {"name": signature.name, "horizon": signature.horizon, "dt": signature.dt}
        | {group: [item.name for item in getattr(signature, group)] for group in groups}
        | ({"receding": True, "loop": signature.loop} if signature.receding else {})
        | ({"continuous": manifest["fineness"]} if signature.continuous else {})
        | ({"delay": signature.delay, "pending": signature.pending} if signature.delay else {}),
        "options": options.public(),
        "controller_bytes": controller._library.extent("controller").stop,
        "work": _work(world, controller) if options.has_optimiser else None,
        "c_library": taken_from_library(world.model, options, source, files),
        "target": measured,
    } | ({"frames": frames} if frames else {})
