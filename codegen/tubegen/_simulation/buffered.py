"""Calling CasADi through buffers, which is many times faster than its conversions."""

from collections.abc import Callable
from typing import Any

import casadi as ca
import numpy as np

from tubegen_bindings import Array


class Buffered:
    """A function of dense arguments, and its first result. A matrix's columns are rows here."""

    def __init__(self, f: ca.Function) -> None:
        pair: tuple[Any, Callable[[], None]] = f.buffer()  # its stub has the C++ signatures
        self._buffer, self._evaluate = pair
        self._arguments = [np.zeros(f.size_in(i)[::-1]) for i in range(f.n_in())]
        self._nonzeros = np.zeros(f.nnz_out(0))
        for i, argument in enumerate(self._arguments):
            self._buffer.set_arg(i, argument.reshape(-1).data)
        self._buffer.set_res(0, self._nonzeros.data)
        self._places = np.array(f.sparsity_out(0).find(), int)
        self._result = np.zeros(f.numel_out(0))

    def __call__(self, *arguments: Array | float) -> Array:
        """The result is flat, column after column, and lasts until the next call."""
        for into, argument in zip(self._arguments, arguments, strict=True):
            into[:] = argument
        self._evaluate()
        self._result[self._places] = self._nonzeros
        return self._result
