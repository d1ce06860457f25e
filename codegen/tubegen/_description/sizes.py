"""The largest problem that tubegen takes. The certifier's error analysis relies on these."""

from tubegen._errors import ProblemError

LARGEST = {
    "states": 64,
    "inputs": 32,
    "sensors": 64,
    "disturbances": 64,
    "parameters": 256,
    "constraints": 128,
    "steps": 10_000,
    "steps in a profile": 1_000_000,
    "substeps": 1_000,
    "table values": 4_096,
    "operations in the model": 250_000,
    "operations on a tape": 50_000,
    "operations in the derivatives": 400_000,
}


def check_size(what: str, count: int) -> None:
    if count > LARGEST[what]:
        raise ProblemError(f"too many {what}: {count:,}, and the limit is {LARGEST[what]:,}")
