"""What a receding problem has beyond its first window."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from tubegen._description.series import Series
from tubegen_bindings import Array, Data


@dataclass(frozen=True, eq=False)
class Window:
    series: Mapping[str, tuple[Series, ...]]
    """For each field of Data, the series of each of its columns."""
    ranges: Mapping[int, tuple[float, float]]
    """With a loop, the values that the standing row covers of each parameter that has a range."""

    def data(self, first: int, steps: int) -> Data:
        """So many steps from `first`. Each limit has a last value, whether it applies or not."""

        def rows(kind: str) -> Array:
            count = steps + (kind in ("lower", "upper", "parameter"))
            columns = [one.at(first, count) for one in self.series[kind]]
            return np.array(columns, dtype=float).reshape(len(columns), count).T.copy()

        return Data(**{kind: rows(kind) for kind in self.series})

    def standing(self, first: int) -> tuple[Data, Array]:
        """The worst case of all steps from `first` on, as the data of one step, and the radius of
        each parameter about its value there. tg_window.c does the same, with its rounding."""
        least, most = (
            {
                kind: np.array([[one.range_from(first)[side] for one in columns]]).reshape(1, -1)
                for kind, columns in self.series.items()
            }
            for side in (0, 1)
        )
        for j, ends in self.ranges.items():
            least["parameter"][0, j], most["parameter"][0, j] = ends
        radius = {kind: (most[kind] - least[kind]) / 2 for kind in ("nominal", "parameter")}

        def reach(kind: str, side: int) -> Array:
            pairs = zip(self.series[kind], self.series["nominal"], strict=True)
            return np.array([[bound.reach(forecast, side, first) for bound, forecast in pairs]])

        data = Data(
            lower=most["lower"].repeat(2, axis=0),
            upper=least["upper"].repeat(2, axis=0),
            nominal=least["nominal"] + radius["nominal"],
            below=reach("below", -1),
            above=reach("above", +1),
            parameter=(least["parameter"] + radius["parameter"]).repeat(2, axis=0),
        )
        return data, radius["parameter"][0]

    def scaled(self, factor: float) -> "Window":
        """The same with all disturbance bounds multiplied by `factor`."""
        bounds = {
            kind: tuple(replace(one, values=factor * one.values) for one in self.series[kind])
            for kind in ("below", "above")
        }
        return replace(self, series={**self.series, **bounds})
