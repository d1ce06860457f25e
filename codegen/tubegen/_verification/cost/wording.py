"""The comparison's findings in words."""

from collections.abc import Mapping, Sequence

import numpy as np

from tubegen._simulation.flight import Mode
from tubegen._verification.cost import settings
from tubegen._verification.cost.causes import Causes
from tubegen._verification.cost.goals import Span
from tubegen_bindings import Array, Signature

SHARE = "share of "
"""How the name of each cause's figure begins."""
_MOST_LISTED = 3


def tour(signature: Signature, spans: Sequence[Span]) -> str:
    listed = []
    for span in spans[:_MOST_LISTED]:
        signal = signature.parameters[span.index]
        ends = " to ".join(_distinct(span.lower, span.upper, 3))
        listed.append(f"{signal.name} from {ends} {signal.unit}".strip())
    more = f" and {len(spans) - len(listed)} more" if len(spans) > len(listed) else ""
    return f"through changes of {', '.join(listed)}{more}" if spans else "as described"


def bounds(signature: Signature, level: Array) -> str:
    if np.count_nonzero(level) > _MOST_LISTED:
        return "each disturbance at one of its bounds"
    each = zip(signature.disturbances, level, strict=True)
    return " and ".join(
        f"{one.name} at its {'upper' if side > 0 else 'lower'} bound" for one, side in each if side
    )


def costs(cost: float, nominal: float) -> str:
    return " and nominal MPC ".join(_distinct(cost, nominal, 5))


def _distinct(one: float, other: float, digits: int) -> tuple[str, str]:
    """With more digits where a large constant would hide their difference."""
    if 0 < (gap := abs(one - other)) < np.inf and one:
        digits = int(np.clip(np.log10(abs(one) / gap) + 2, digits, digits + 6))
    first, second = (float(f"{value:.{digits}g}") for value in (one, other))
    return f"{first:.{max(digits, 6)}g}", f"{second:.{max(digits, 6)}g}"


def shares(causes: Causes) -> dict[str, float]:
    shares = {"the optimiser": causes.optimiser, "the loop": causes.loop}
    shares |= {f"the back-off of {n} ({side})": s for (n, side), s in causes.back_offs.items()}
    return {SHARE + cause: share for cause, share in shares.items()}


def effort(figures: Mapping[str, float], steps: int, mode: Mode) -> str:
    """Why its plans may not be optimal."""
    if mode != "optimize":
        return "this build has no optimiser."
    text = f"the optimiser fell back in {figures['fallbacks']:.0f} of {steps} steps"
    if "unsettled" in figures:
        text += f", and did not settle in {figures['unsettled']:.0f}"
    if figures["fallbacks"] or figures.get("unsettled", 1):
        return f"{text}. Try a larger budget or limit on work, or a smoother cost."
    return f"{text}. Try a smoother cost and smoother limits."


def explanation(causes: Causes, effort: str) -> str:
    """The causes, the largest first. The limit whose back-off costs most is always named."""
    said = []
    if causes.optimiser >= settings.NAMED_SHARE:
        text = f"Plans that are not optimal cost about {causes.optimiser:.0%} of the excess: "
        said.append((causes.optimiser, text + effort))
    ranked = [(f"{name} ({side})", share) for (name, side), share in causes.back_offs.items()]
    if ranked and ranked[0][1] >= settings.NAMED_SHARE:
        (first, share), others = ranked[0], ranked[1:]
        text = f"The back-off of limit {first} costs about {share:.0%} of the excess"
        text += "".join(
            f", and that of {n} {s:.0%}" for n, s in others if s >= settings.NAMED_SHARE
        )
        text += ". Try smaller bounds, other feedback weights or a wider limit."
        said.append((share, text))
    elif ranked and ranked[0][1] >= 0.005:
        first, share = ranked[0]
        said.append((0.0, f"No back-off costs more than {share:.0%}, as that of {first} does."))
    if causes.loop >= settings.NAMED_SHARE:
        text = f"The terminal condition costs about {causes.loop:.0%} of the excess."
        said.append((causes.loop, f"{text} Try a longer horizon."))
    if not said:
        return (
            "IPOPT finds no better plan near the controller's, so nominal MPC may be at another "
            f"local optimum; try another guess. Besides, {effort}"
        )
    return " ".join(text for _, text in sorted(said, reverse=True))
