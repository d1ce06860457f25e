"""The order in which a tape is written."""

import pytest

from plants import large
from tubegen._emission.tapes import tabulate
from tubegen._symbolic.freeze import freeze


@pytest.mark.parametrize("make", [large.chain9, large.quadrotor13])
def test_projections_are_batched_and_none_is_read_before_its_batch_ends(make):
    tape = freeze(make()).substep
    table = tabulate(tape)
    batches = [
        table.instructions[i + 1 - step.projected : i + 1]
        for i, step in enumerate(table.instructions)
        if step.projected
    ]
    assert sum(map(len, batches)) == len(tape.projected) >= 3 * len(batches)
    for batch in batches:
        written = set()
        for step in batch:
            terms = table.terms[step.a : step.a + step.b]
            read = {slot for _, slot in terms} if step.op == "sum" else {step.a, step.b}
            assert not written & (read | {step.result})
            written.add(step.result)
