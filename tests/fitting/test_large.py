"""Fits by approximation: recovery, coverage, checkpoints and clusters."""

import json
import os
import socket
import subprocess
import sys

import jax
import numpy as np
import pytest

import stjax as st
from benchmarks import coverage
from stjax.fitting import evaluator
from tests.fitting.test_fit import recovers
from tests.own_families import Polyharmonic

MODEL = st.Exponential() + st.Nugget()


@pytest.mark.parametrize(
    "approximation", [st.Vecchia(10), st.Whittle(simulations=50), st.Pairwise(simulations=50)]
)
def test_a_small_simulation_study(approximation):
    # Of 30 true 95% intervals, fewer than 24 cover once in 1,700 times.
    for name, (ratio, share) in coverage.study(approximation, 36, 30).items():
        assert abs(ratio - 1) < 0.15 and share >= 24 / 30, name


@pytest.mark.parametrize("key", [0, 5, 6, 16])
def test_nested_structures_share_the_lags_as_the_truth_does(key):
    # From the best-looking start alone, each of these fits ends 7 or more below.
    grid, options = st.Grid((64, 64), 1.0), {"approximation": st.Vecchia(10)}
    truth = st.Spherical(1.0, 5.0) + st.Gaussian(1.0, 20.0) + st.Nugget(0.05)
    data = st.Data(grid.points().coords, np.ravel(st.simulate(truth, grid, key)))
    found = st.fit(st.Spherical() + st.Gaussian() + st.Nugget(), data, **options)
    best = st.fit(truth, data, starts=0, **options)
    assert found.log_likelihood == pytest.approx(best.log_likelihood, abs=0.01)


def test_scoring_with_every_neighbor_finds_the_exact_fit():
    coords = np.random.default_rng(0).uniform(size=(40, 2))
    model = Polyharmonic() + st.Noise()
    data = st.Data(coords, st.simulate(Polyharmonic(30.0) + st.Noise(0.1), coords, 0, 3).T)
    exact, scored = (st.fit(model, data, approximation=a) for a in (None, st.Vecchia(39)))
    assert scored.converged
    assert scored.log_likelihood == pytest.approx(exact.log_likelihood, abs=1e-4)


@pytest.mark.slow
def test_auto_goes_by_size_and_follows_the_anisotropy(tmp_path):
    coords = np.random.default_rng(0).uniform(size=(13_000, 2))
    truth = st.Anisotropic(st.Exponential(2.0, 0.1), 115, 0.15) + st.Nugget(0.2)
    data = st.Data(coords, st.simulate(truth, coords, 0, method="vecchia")[0])
    fit = st.fit(st.Anisotropic(st.Exponential()) + st.Nugget(), data)
    recovers(fit, truth)
    assert "Vecchia likelihood with 30 neighbors" in str(fit)
    assert fit.approximation.like.terms[0].ratio == pytest.approx(0.15, rel=0.25)

    st.save(fit, tmp_path / "fit.json")
    again, targets = st.load(tmp_path / "fit.json"), coords[:50] + 1e-3
    value = st.log_likelihood(again.model, data, approximation=again.approximation)
    assert value == pytest.approx(fit.log_likelihood, rel=1e-11)
    np.testing.assert_allclose(again.krige(targets).mean, fit.krige(targets).mean, atol=1e-9)
    np.testing.assert_allclose(fit.simulate(coords[:50], 0)[0], data.values[:50], atol=1e-8)


@pytest.mark.slow
def test_estimate_with_vecchia(meuse):
    fit = st.fit(MODEL, meuse, approximation=st.Vecchia(10))
    found = jax.jit(lambda model: st.estimate(model, meuse, approximation=st.Vecchia(10)))(MODEL)
    assert found.log_likelihood == pytest.approx(fit.log_likelihood, abs=1e-3)


@pytest.mark.parametrize("approximation", [None, st.Vecchia(10)])
def test_an_interrupted_fit_resumes_with_nothing_lost(meuse, tmp_path, monkeypatch, approximation):
    options = {"approximation": approximation, "checkpoint": tmp_path / "fit.checkpoint"}
    whole, calls, score = st.fit(MODEL, meuse, approximation=approximation), [], evaluator._score

    def counted(*args):
        calls.append(1)
        if len(calls) == 31:
            raise KeyboardInterrupt
        return score(*args)

    monkeypatch.setattr(evaluator, "_score", counted)
    with pytest.raises(KeyboardInterrupt):
        st.fit(MODEL, meuse, **options)
    with options["checkpoint"].open("a") as file:
        file.write('["a line that was cut sho')
    for _ in range(2):
        resumed = st.fit(MODEL, meuse, **options)
        assert (repr(resumed.model), str(resumed)) == (repr(whole.model), str(whole))
        assert len(calls) == whole.evaluations + 1
    with pytest.raises(st.OptionError, match="not a checkpoint of this fit"):
        st.fit(MODEL, meuse, "ml", **options)


def test_another_file_is_not_taken_for_a_checkpoint(meuse, tmp_path):
    (path := tmp_path / "notes.txt").write_text("precious")
    with pytest.raises(st.OptionError, match="some other file"):
        st.fit(MODEL, meuse, checkpoint=path)
    assert path.read_text() == "precious"


JOB = """
import functools, json, os, sys
import jax, numpy as np, stjax as st
from jax._src.lib import xla_client
from stjax.likelihood.planning import plan_likelihood
from stjax.likelihood.problem import pose

if "STJAX_RANK" in os.environ:
    # JAX gives Gloo no address, and it would take the machine's own.
    gloo = xla_client._xla.make_gloo_tcp_collectives
    xla_client._xla.make_gloo_tcp_collectives = functools.partial(gloo, hostname="127.0.0.1")
    st.distribute()
rng = np.random.default_rng(0)
coords = rng.uniform(size=(1600, 2))
data = st.Data(coords, np.sin(9 * coords).sum(1) + 0.3 * rng.normal(size=1600))
model, options = st.Exponential() + st.Nugget(), st.Vecchia(7)
fit = st.fit(model, data, approximation=options, checkpoint=sys.argv[1])
result = fit.krige(rng.uniform(size=(50, 2)))
pairs = st.log_likelihood(fit.model, data, approximation=st.Pairwise())
blocks = plan_likelihood(model, data, pose(model, data, None), options).blocks
shards = getattr(blocks, "addressable_shards", None)
held = sum(len(shard.data) for shard in shards) if shards else len(blocks)
numbers = [fit.log_likelihood, pairs, *fit.model.parameters().values()]
with open(sys.argv[2], "w") as file:
    json.dump([held, list(map(float, [*numbers, *result.mean, *result.variance]))], file)
"""


def test_two_processes_on_loopback_match_one(tmp_path):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        cluster = {
            "STJAX_COORDINATOR": f"127.0.0.1:{probe.getsockname()[1]}",
            "STJAX_PROCESSES": "2",
        }
    plain = {k: v for k, v in os.environ.items() if "proxy" not in k.lower()}
    settings = [({}, "alone"), *((cluster | {"STJAX_RANK": str(k)}, "shared") for k in (0, 1))]
    files = [tmp_path / f"{k}.json" for k in range(3)]
    jobs = [
        subprocess.Popen([sys.executable, "-c", JOB, tmp_path / name, file], env=plain | extra)
        for (extra, name), file in zip(settings, files, strict=True)
    ]
    try:
        assert [job.wait(timeout=240) for job in jobs] == [0, 0, 0]
    finally:
        for job in jobs:
            job.kill()
    alone, *ranks = (json.loads(file.read_text()) for file in files)
    for held, numbers in ranks:
        assert held == alone[0] / 2
        np.testing.assert_allclose(numbers, alone[1], rtol=1e-10, atol=1e-10)


def test_a_fit_says_when_a_station_effect_outlasts_the_neighbors():
    rng, where = np.random.default_rng(0), st.Grid(12, time=np.arange(30)).points()
    model, passing = st.Space(st.Nugget()) + st.Nugget(), rng.normal(size=(12, 30))
    for values, lasts in (
        (passing + rng.normal(size=(12, 1)), True),
        (passing - passing.mean(1, keepdims=True), False),
    ):
        data = st.Data(where.coords, values.ravel(), where.time)
        fit = st.fit(model, data, approximation=st.Vecchia(7), starts=1)
        assert ("are too small" in " ".join(fit.notes)) == lasts
