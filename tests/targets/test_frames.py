"""The work limit that the resource report gives for a frame."""

import pytest

import tubegen as tg
from helpers.cross import need
from plants.searching import circuit
from tubegen._emission.options import Options
from tubegen._product.generate import controller_files
from tubegen._simulation.world import make_world
from tubegen._targets.adversary import PLANNING, Adversary
from tubegen._targets.frames import MARGIN, Envelope, advice, envelope, size_frames
from tubegen._targets.image import compiled
from tubegen._targets.runner import Command, Reply, started
from tubegen._targets.table import find_target
from tubegen_bindings import load


def calls(*pairs, command=Command.STEP):
    return [(command, Reply(0, instructions, 0, work, None)) for work, instructions in pairs]


def test_the_envelope_lies_above_every_call_that_plans():
    searched = {
        0: calls((0, 500), (10, 520)) + calls((0, 9999), command=Command.SET_LIMIT),
        1000: calls((1000, 1700), (1100, 2700)),
        100_000: calls((100_400, 200_800)),
    }
    assert envelope(searched) == Envelope(rate=2, uncounted=500, beyond_limit=800)


def test_the_limit_is_the_largest_that_fits():
    fitted, frame = Envelope(rate=2, uncounted=500, beyond_limit=800), round(10_001 * MARGIN)
    assert fitted.work_limit(frame, None) == 4600
    assert fitted.work_limit(frame, 1000) == 3750
    assert fitted.work_limit(frame, 4751) is None


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"frame": 0}, "whole number"),
        ({"frame": 1.5}, "whole number"),
        ({"frame": "1e6"}, "whole number"),
        ({"frame": 1e6}, "Cortex-M"),
        ({"frame": 1e6, "target": "host"}, "Cortex-M"),
    ],
)
def test_a_frame_that_cannot_be_measured_is_refused(options, said, tmp_path):
    with pytest.raises(tg.ProblemError, match=said):
        tg.generate(tg.examples.rover(), tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_another_search_finds_no_call_that_is_longer_than_the_frame():
    target = find_target("cortex-m7")
    need(target.missing())
    world, options = make_world(circuit(loop=False), None), Options()
    source, files = controller_files(world, options, progress=False)
    frame = 200_000
    with compiled("circuit", options, files, target) as image:
        rows = size_frames(world, image, load(source), frame, frame)["rows"]
        (fit,) = (row["measured"] for row in rows if row["instructions"] == frame)
        with started(world.model, image.command) as runner:
            made = Adversary(world, runner, seed=1).search(fit["work_limit"], 200)
    assert {command for command, _ in made} >= {*PLANNING, Command.SET_LIMIT}
    assert frame / 2 < max(reply.instructions for _, reply in made) <= frame
    assert fit["steps_per_plan"] >= 1
    planned = [reply for command, reply in made if command in PLANNING]
    rates = [reply.instructions / reply.work for reply in planned if reply.work > frame / 2]
    assert 0.85 < min(rates) <= max(rates) < 1.2  # the filter's work is charged like any other


def test_the_advice_prefers_the_bounded_limit_if_that_plans():
    def said(bounded, measured):
        row = {"instructions": 9000, "bounded": bounded, "measured": measured}
        return advice("cart", {"rows": [row]}, 9000)

    idle, slow, quick = ({"work_limit": n, "steps_per_plan": n or None} for n in (0, 8, 5))
    assert "cart_set_work_limit 8, by the overrun's bound" in said(slow, quick)
    assert "cart_set_work_limit 5, by the largest overrun seen" in said(idle, quick)
    assert "no room to plan" in said(None, idle)
