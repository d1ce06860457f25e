"""Printing tables."""

from collections.abc import Iterable, Sequence


def show(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Each row appears as soon as it has been measured."""
    print(f"\n{title}\n")
    for lines in ([header, ["---"] * len(header)], rows):
        for line in lines:
            cells = [*map(str, line), *[""] * (len(header) - len(line))]
            print(f"| {' | '.join(cells)} |", flush=True)


def micro(seconds: float) -> str:
    return f"{1e6 * seconds:,.0f}"
