"""A problem pickles, with its tables, vectors and profiles."""

import copy
import pickle
import sys

import pytest

import tubegen as tg
from helpers.cross import run
from plants.delayed import sledge
from plants.ferry import ferry
from plants.searching import zoo
from tubegen._emission.keys import key_of
from tubegen._symbolic.freeze import freeze

KEY = """
import pickle, sys
from tubegen._emission.keys import key_of
from tubegen._symbolic.freeze import freeze
for problem in pickle.loads(open(sys.argv[1], "rb").read()):
    print(key_of(freeze(problem)))
"""


def test_another_process_gets_the_same_model(tmp_path):
    problems = [zoo(), ferry(), sledge(1.5, continuous=True), tg.examples.quadrotor()]
    (tmp_path / "p").write_bytes(pickle.dumps(problems))
    keys = run(sys.executable, "-c", KEY, tmp_path / "p").split()
    assert keys == [key_of(freeze(problem)) for problem in problems]


@pytest.mark.parametrize(
    "twin", [copy.copy, copy.deepcopy, lambda p: pickle.loads(pickle.dumps(p))]
)
def test_a_copy_can_be_added_to_and_the_original_stays(twin):
    other = twin(original := ferry())
    other.constrain("more", other.symbol("speed") * other.symbol("push"), upper=1)
    assert len(freeze(other).signature.limits) == len(freeze(original).signature.limits) + 1
    with pytest.raises(tg.ProblemError, match="unknown name 'sped'"):
        other.symbol("sped")
