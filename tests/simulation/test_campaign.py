import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import tubegen as tg
from plants.cart import cart

OPTIONS = {"missions": 12, "seed": 5, "scale": 1.3, "disturbance": "vertex"}


@pytest.fixture(scope="module")
def serial():
    return tg.campaign(cart(), workers=1, **OPTIONS)


def outcome(campaign):
    arrays = campaign.cost, campaign.fallbacks, campaign.outside, *campaign.margins.values()
    return np.array(arrays).tolist()


def test_each_mission_is_a_simulation_with_its_own_seed(serial):
    assert len(set(serial.cost)) == len(serial) == 12
    options = {"scale": 1.3, "disturbance": "vertex"}
    flights = [tg.simulate(cart(), seed=(5, i), **options) for i in range(12)]
    assert serial.cost.tolist() == [flight.cost for flight in flights]
    assert serial.margins["x"].tolist() == [flight.margins["x"].amount for flight in flights]
    assert serial.broken == [i for i, flight in enumerate(flights) if flight.violations] != []
    assert np.array_equal(serial.replay(7).x, flights[7].x)


def test_processes_and_threads_give_the_same_results(serial):
    assert outcome(tg.campaign(cart(), workers=2, **OPTIONS)) == outcome(serial)
    with ThreadPoolExecutor(3) as threads:
        assert outcome(tg.campaign(cart(), executor=threads, **OPTIONS)) == outcome(serial)


def test_a_dask_cluster_gives_the_same_results(serial):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
    local["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        flown = tg.campaign(cart(), executor=client.get_executor(), **OPTIONS)
    assert outcome(flown) == outcome(serial)


def test_python_controllers_and_plants_travel_to_the_workers():
    problem = cart()
    for controller in (tg.reference(problem), lambda k, x: -x[1]):
        options = {"missions": 2, "plant": lambda k, x, u, d: x + 0.25 * np.r_[x[1], u + d]}
        with ThreadPoolExecutor(1) as thread:
            flown = tg.campaign(problem, controller, executor=thread, **options)
        alone = tg.simulate(problem, controller, disturbance="random", seed=(0, 1))
        assert flown.cost[1] == pytest.approx(alone.cost)


def test_a_plant_that_cannot_be_pickled_flies_in_this_process():
    lock = threading.Lock()

    def plant(k, x, u, d):
        with lock:
            return x

    assert len(tg.campaign(cart(), missions=3, plant=plant, workers=1)) == 3
    with pytest.raises(ValueError, match="pass workers=1"):
        tg.campaign(cart(), missions=3, plant=plant, workers=2)


def test_a_terminal_gets_a_progress_bar(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    tg.campaign(cart(), missions=3, workers=1)
    assert "3/3" in capsys.readouterr().err
    tg.campaign(cart(), missions=3, workers=1, progress=False)
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"missions": 0}, "missions must be"),
        ({"workers": 0}, "workers must be"),
        ({"seed": -1}, "seed must be"),
        ({"executor": "dask"}, "concurrent.futures.Executor"),
        ({"executor": ThreadPoolExecutor(), "workers": 2}, "either workers or an executor"),
        ({"disturbance": "sine"}, "unknown disturbance pattern"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        tg.campaign(cart(), **options)
