"""Each reader of users' files, on damaged ones: it reads them, or says what is wrong."""

import json
import random
import shutil

import numpy as np
import pytest

import tubegen as tg
from helpers import THOROUGH
from plants.cart import cart
from plants.ferry import ferry

ROUNDS = 50_000 if THOROUGH else 400
PIECES = [
    *(bytes([byte]) for byte in b"\0\t\n\r \"%'(),-.:;[]e{}\\\xff"),
    *b"nan inf 1e999 -1 0 99999999999999999999 null true [] {} \xef\xbb\xbf \xc2\xb0".split(),
]
VALUES = [None, True, -1, 0, 2**70, 0.5, 1e308, "", "x", "inf", [], {}, [[]], [None], [[1], []]]


def damaged(data, chance):
    for _ in range(chance.choice([1, 1, 2, 5])):
        at = chance.randrange(len(data) + 1)
        end = at + chance.choice([0, 0, 1, 1, 3, 20, len(data)])
        other = chance.randrange(len(data) + 1)
        data = data[:at] + chance.choice([b"", data[other : other + 9], *PIECES]) + data[end:]
    return data


def damaged_json(data, chance):
    """Mostly it stays JSON, with one member gone or of another kind."""
    if chance.random() < 0.2:
        return damaged(data, chance)
    whole = parent = json.loads(data)
    while True:
        key = chance.choice([*parent] if isinstance(parent, dict) else range(len(parent)))
        if not (isinstance(parent[key], dict | list) and parent[key] and chance.random() < 0.7):
            break
        parent = parent[key]
    if chance.random() < 0.2:
        del parent[key]
    else:
        parent[key] = chance.choice(VALUES)
    return json.dumps(whole).encode()


def fuzz(path, damage, read, rounds=ROUNDS):
    whole, refused = path.read_bytes(), 0
    read()
    for seed in range(rounds):
        path.write_bytes(damage(whole, random.Random(seed)))
        try:
            read()
        except ValueError as error:
            assert path.name in str(error) or str(path.parent) in str(error), (seed, error)
            refused += 1
        except Exception as error:
            raise AssertionError(f"seed {seed}: {path.read_bytes()[:2000]}") from error
    assert rounds / 10 < refused < rounds


def _careless(path, caught, message):
    try:
        json.loads(path.read_bytes())["a"] + 1
    except caught:
        if message:
            raise ValueError(message.format(path)) from None


_ANY = ValueError, TypeError, KeyError

# Each: the errors that a reader catches, and the message with which it then refuses the file.
FAULTS = {
    "a reader that lets a `KeyError` out": ((ValueError, TypeError), "{} is damaged"),
    "a refusal that does not name the file": (_ANY, "it is damaged"),
    "a reader that refuses nothing": (_ANY, None),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_careless_reader_is_caught(fault, tmp_path):
    (path := tmp_path / "a.json").write_text('{"a": 1, "b": 2}')
    fuzz(path, damaged_json, lambda: _careless(path, _ANY, "{} is damaged"), 100)
    path.write_text('{"a": 1, "b": 2}')
    with pytest.raises(AssertionError):
        fuzz(path, damaged_json, lambda: _careless(path, *FAULTS[fault]), 100)


@pytest.mark.parametrize("problem", [cart(), ferry()], ids=["mission", "receding"])
def test_profiles(problem, tmp_path):
    name = "current" if problem.receding else "wind"
    rows = (f"{0.25 * k},{0.01 * k},0.0{k + 1},climb" for k in range(12))
    (path := tmp_path / "p.csv").write_text("\n".join([f"time [s],{name},{name} bound,a", *rows]))

    def read():
        profile = tg.read_profile(path, problem, ignore=["a"])
        assert not any(np.isnan(np.array(values, float)).any() for values in profile.values())

    fuzz(path, damaged, read)


def test_logs(tmp_path):
    x, v, rows = 0.0, 0.5, ["time,x,v,force"]
    for k in range(6):
        rows.append(f"{0.25 * k},{x},{v},{k % 3 - 1}")
        x, v = x + 0.25 * v, v + 0.25 * (k % 3 - 1)
    (path := tmp_path / "log.csv").write_text("\n".join(rows))
    problem = cart()
    fuzz(path, damaged, lambda: str(tg.fit_bounds(problem, path)), ROUNDS // 4)


def test_plans(tmp_path):
    tg.build(ferry()).plan.save(path := tmp_path / "plan.json")
    fuzz(path, damaged_json, lambda: tg.Plan.load(path).y_upper)


def test_manifests(tmp_path):
    folder = shutil.copytree(tg.build(cart()).directory, tmp_path / "cart")

    def read():
        try:
            assert tg.load(folder).act([0, 0.5]).guaranteed
        except FileNotFoundError as error:  # Under another name, it has no library.
            raise ValueError(error) from None

    manifest = json.loads((folder / "tubegen.json").read_text())
    fuzz(folder / "tubegen.json", damaged_json, read)
    manifest["signature"]["horizon"] = 2**70
    (folder / "tubegen.json").write_text(json.dumps(manifest))
    with pytest.raises(ValueError, match="is damaged: no controller has a horizon"):
        read()
