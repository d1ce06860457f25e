"""The MATLAB class, in Octave."""

import shutil

import numpy as np
import pytest

import tubegen as tg
from helpers.cross import need, run
from integrations import loops
from plants.delayed import DT

pytestmark = pytest.mark.slow

SCRIPT = """
addpath('a folder'); sledge_build();
gusts = load('gusts.txt'); h = {DT};
rate = @(x, u, d) [x(2); u + d - 0.5 * sin(x(1)) - 0.1 * x(2) * u];
c = sledge_controller();
for mode = 1:3
    c.reset(); x = [0; 0.5]; acting = 0.3; rows = [];
    for k = 1:numel(gusts)
        rows(k, :) = [x' acting];
        if mode == 1, [u, info] = c.step(x); end
        if mode == 2, [u, info] = c.filter(x, 2); end
        if mode == 3, [u, info] = c.filter(x, 2, [], 4); end
        assert(islogical(info.converged));
        assert(info.guaranteed && info.assumptions_held);
        f = @(x) rate(x, acting, gusts(k));
        a = f(x); b = f(x + h / 2 * a); m = f(x + h / 2 * b); e = f(x + h * m);
        x = x + h / 6 * (a + 2 * b + 2 * m + e); acting = u;
    end
    dlmwrite(sprintf('rows%d.csv', mode), rows, 'precision', 17);
end

c.reset(); other = c.copy();
assert(c.set_limit('place', 'upper', 0.8) && ~c.set_limit('place', 'upper', -0.5));
assert(other.guaranteed);
[u, info] = other.step([NaN 0]);
assert(isfinite(u) && ~info.assumptions_held && other.acknowledge().count == 1);
faulty = {{@() c.step([1 2 3]), @() c.step('ab'), @() c.set_limit('wall', 'upper', 1), ...
    @() c.filter([0 0], 2, [], NaN), @() sledge_mex('step', zeros(3, 1, 'uint8'), [0 0])}};
for i = 1:numel(faulty)
    try, faulty{{i}}(); disp('accepted'); catch fault, disp(['refused: ' fault.message]); end
end
"""


def test_it_flies_as_the_compiled_controller_does_and_refuses_faulty_calls(tmp_path):
    need([] if shutil.which("mkoctfile") else ["Octave (Debian: octave-dev)"])
    tg.export(loops.problem(), tmp_path / "a folder", format="mex")
    np.savetxt(tmp_path / "gusts.txt", loops.GUSTS)
    (tmp_path / "fly.m").write_text(SCRIPT.format(DT=DT))
    said = run("octave-cli", "--no-init-file", "fly.m", cwd=tmp_path)
    loops.assert_same(np.loadtxt(tmp_path / "rows1.csv", delimiter=","))
    loops.assert_same(np.loadtxt(tmp_path / "rows2.csv", delimiter=","), wish=2.0)
    loops.assert_same(np.loadtxt(tmp_path / "rows3.csv", delimiter=","), wish=2.0, smooth=4)
    assert "smooth must be" in said
    assert said.count("refused: ") == 5 and "unknown limit 'wall'" in said
