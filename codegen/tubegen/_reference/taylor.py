"""The remainder of each smooth operation, linearised on its own."""

import math

from tubegen._reference.intervals import Interval, Undefined, image, point_function

_TWO_BY_ROOT_PI = 2 / math.sqrt(math.pi)


def expand(op: str, boxes: list[Interval], at: list[float]) -> tuple[Interval, list[float]]:
    """(value, slopes) such that op(a) is in value + slopes . (a - at), for all a in the boxes."""
    whole = image(op, *boxes)
    try:
        value, slopes = _unary(op, boxes[0], at[0]) if len(at) == 1 else _binary(op, boxes, at)
    except Undefined:
        return whole, [0.0] * len(at)
    linear = sum(abs(slope) * box.width for slope, box in zip(slopes, boxes, strict=True))
    if value.width > max(linear / 2, whole.width):
        return whole, [0.0] * len(at)
    return value, slopes


def _unary(op: str, a: Interval, p: float) -> tuple[Interval, list[float]]:
    value = image(op, Interval.around(p)).mid
    slope = _derivative(op, Interval.around(p)).mid
    return value + _curvature(op, a, p, slope) * (a - p).sq(), [slope]


def _derivative(op: str, a: Interval) -> Interval:
    match op:
        case "inv":
            return -1 * a.inv().sq()
        case "sqrt" | "root":
            return 0.5 * image(op, a).inv()
        case "exp" | "expm1":
            return image("exp", a)
        case "log" | "log1p":
            return (a + (op == "log1p")).inv()
        case "tan" | "tanh":
            return 1 + _sign(op) * image(op, a).sq()
        case "atan" | "atanh":
            return (1 + _sign(op) * a.sq()).inv()
        case "asin" | "acos":
            return (1 if op == "asin" else -1) * image("sqrt", 1 + -1 * a.sq()).inv()
        case "asinh" | "acosh":
            return image("sqrt", a.sq() + (1 if op == "asinh" else -1)).inv()
        case "sinh" | "cosh":
            return image("cosh" if op == "sinh" else "sinh", a)
        case "erf":
            return _TWO_BY_ROOT_PI * image("exp", -1 * a.sq())
    return _derivative("erf", image("erfinv", a)).inv()


def _curvature(op: str, a: Interval, p: float, slope: float) -> Interval:
    """Encloses (f(a) - f(p) - slope (a - p)) / (a - p)^2."""
    if op in ("sqrt", "root"):
        return -slope * (image(op, a) + math.sqrt(p)).inv().sq()
    slopes = _derivative(op, a)
    match op:
        case "inv":
            return -slope * a.inv()
        case "exp" | "expm1":
            return Interval(0, (2 * slope + slopes.hi) / 6)
        case "log" | "log1p":
            return -0.5 * slopes.sq()
        case "tan" | "tanh":
            return _sign(op) * image(op, a) * slopes
        case "atan" | "atanh":
            return -_sign(op) * a * slopes.sq()
        case "asin" | "acos" | "asinh" | "acosh":
            return (-0.5 if op.endswith("h") else 0.5) * a * (slopes * slopes.sq())
        case "sinh" | "cosh":
            return 0.5 * image(op, a)
        case "erf":
            return -1 * a * slopes
    return image(op, a) * slopes.sq()


def _sign(op: str) -> int:
    return -1 if op.endswith("h") else 1


def _binary(op: str, boxes: list[Interval], at: list[float]) -> tuple[Interval, list[float]]:
    """hypot and atan2, through the step's parts along and across the ray from the origin."""
    (a, b), (p, q) = boxes, at
    inverse_radius, r = image("hypot", a, b).inv(), math.hypot(p, q)
    s, t = a - p, b - q
    across = (b * s - a * t) * inverse_radius
    step_squared = (s.sq() + t.sq()).hi
    value = point_function(op)(p, q)
    if op == "hypot":
        remainder = 0.5 * Interval(0, min(step_squared, across.sq().hi)) * inverse_radius
        return value + remainder, [p / r, q / r]
    along = (a * s + b * t) * inverse_radius
    most = min(step_squared / 2, abs(along * across).hi)
    return value + Interval(-most, most) * inverse_radius.sq(), [q / r**2, -p / r**2]
