"""Running a fit: seeds, workers, continuing, interrupting, warnings and limits."""

import _thread
import gc
import itertools
import signal
import sys
import threading
import warnings

import joblib
import numpy as np
import pytest
from conftest import SHORT, short_fit
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import bpvar
from bpvar import BPDDPVAR, BPDDPMixture, Gamma, Minnesota, Prior
from bpvar._sampler import run
from bpvar._sampler.chain import Chain
from bpvar._sampler.problem import build_spec


def test_the_default_fit_converges_quietly(ipi, capsys):
    with warnings.catch_warnings():
        warnings.simplefilter("error", ConvergenceWarning)
        res = BPDDPVAR(ipi, lags=4).fit(rng=0)
    table = res.diagnostics()
    assert list(table.columns) == ["r_hat", "ess_bulk", "ess_tail"]
    assert (table["r_hat"] <= 1.01).all() and (table["ess_bulk"] >= 400).all()
    assert {"n_regimes[US]", "alpha[2]", "L4.EU[US]"} <= set(table.index)
    assert "Sampling" not in capsys.readouterr().err


@pytest.mark.parametrize("n_jobs", [2, 3, -1])
def test_draws_do_not_depend_on_n_jobs(ipi, n_jobs):
    one, many = (short_fit(BPDDPVAR(ipi), chains=3, n_jobs=n) for n in (1, n_jobs))
    assert one.posterior.identical(many.posterior)


def test_seeds_and_chains_differ(ipi, fitted):
    alpha = fitted.posterior["alpha"].to_numpy()
    assert not np.isin(alpha[0], alpha[1]).any()
    assert not np.isin(alpha, short_fit(BPDDPVAR(ipi), rng=1).posterior["alpha"]).any()


def test_chains_start_far_apart(ipi):
    first = short_fit(BPDDPVAR(ipi), draws=1, burn=0, chains=4).posterior["n_regimes"]
    assert int(first.max() - first.min()) >= 4


def test_processes_give_the_same_draws(ipi, fitted):
    with joblib.parallel_config(backend="loky"):
        assert short_fit(BPDDPVAR(ipi), n_jobs=2).posterior.identical(fitted.posterior)


def test_a_dask_cluster_gives_the_same_draws(ipi, fitted):
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        res = short_fit(BPDDPVAR(ipi), n_jobs=None)
        ran = client.run(lambda: "bpvar._sampler.kernel.sweep" in __import__("sys").modules)
    assert any(ran.values())
    assert res.posterior.identical(fitted.posterior)


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
@pytest.mark.parametrize("options", [{}, {"persistent": True, "discount": 0.2, "atoms": "anova"}])
def test_sample_more_continues_as_if_never_stopped(ipi, options):
    gappy = ipi.copy()
    gappy.iloc[[50, -1], 1] = np.nan
    model = BPDDPVAR(gappy, **options)
    first = short_fit(model, draws=31, thin=3)
    assert first.sample_more(20).posterior.identical(short_fit(model, draws=51, thin=3).posterior)
    assert first.posterior.sizes["draw"] == 31


def test_a_trajectory_that_diverges_is_refused(ipi, monkeypatch):
    def reckless(problem, max_sticks):
        spec = build_spec(problem, max_sticks)
        changes = {"mass_matrix": spec.tuning.mass_matrix / 30, "head_rate": 4.0, "gate_steps": 3}
        return spec._replace(tuning=spec.tuning._replace(**changes))

    monkeypatch.setattr(run, "build_spec", reckless)
    res = short_fit(BPDDPVAR(ipi, 1, persistent=True), draws=2000)
    assert res.posterior["alpha"].max() < 30


def test_an_unconverged_default_run_grows_in_small_steps(monkeypatch):
    def nearly(self):
        return np.array([1.0 if self.thin > 9 else 1.011]), np.array([450.0])

    monkeypatch.setattr(run.Run, "mixing", property(nearly))
    model = BPDDPMixture({"a": [0.0, 1.0, 5.0]})
    grown = short_fit(model, draws=400, thin=None).posterior
    assert 9 < grown.attrs["thin"] < 14 and grown.sizes["draw"] == 400
    # Every draw is one of the same chain's, in order, and they are spread over its whole length.
    every = short_fit(model, draws=405 * grown.attrs["thin"]).posterior["var_scale"][0].to_numpy()
    sweeps = np.array([np.flatnonzero(every == x)[-1] for x in grown["var_scale"][0].to_numpy()])
    assert np.abs(sweeps - np.linspace(0, sweeps[-1], 400)).max() < 5 * grown.attrs["thin"]
    assert (np.diff(sweeps) > 0).all()


def test_a_short_run_warns_and_says_what_to_run(ipi):
    with pytest.warns(ConvergenceWarning, match=r"res\.sample_more\(\d+\)") as caught:
        res = BPDDPVAR(ipi).fit(**SHORT)
    assert caught[0].filename == __file__
    assert not res.converged and "sample_more" in str(res.summary())


@pytest.mark.parametrize(("draws", "chains"), [(1, 1), (3, 2), (51, 1)])
def test_tiny_runs_still_summarise(ipi, draws, chains):
    res = short_fit(BPDDPVAR(ipi), draws=draws, chains=chains)
    assert not res.converged and "Regimes of EU" in str(res.summary())


def test_progress_bar(ipi, capsys):
    short_fit(BPDDPVAR(ipi), progress=True)
    assert "400/400" in "".join(capsys.readouterr())


@pytest.fixture
def ctrl_c():
    """Python's usual handler, which a process started in the background lacks."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_keeps_the_draws_and_leaves_no_thread(ipi, fitted, monkeypatch, n_jobs, ctrl_c):
    advance, counts, once = Chain.advance, {}, threading.Lock()

    def interrupting(own, sweeps):
        advance(own, sweeps)
        counts[id(own)] = counts.get(id(own), 0) + sweeps
        if sum(n > 120 for n in list(counts.values())) == 4 and once.acquire(blocking=False):
            _thread.interrupt_main()

    monkeypatch.setattr(Chain, "advance", interrupting)
    model, threads = BPDDPVAR(ipi), set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt, match="partial_results") as stop:
        short_fit(model, draws=30_000, chains=4, n_jobs=n_jobs)
    assert set(threading.enumerate()) <= threads
    partial = model.partial_results
    assert stop.value.results is partial
    kept = partial.posterior.sizes["draw"]
    assert 20 <= kept < 30_000
    np.testing.assert_array_equal(
        partial.posterior["alpha"][:2, :20], fitted.posterior["alpha"][:, :20]
    )
    assert partial.sample_more(5).posterior.sizes["draw"] == kept + 5


def test_ctrl_c_during_warm_up(ipi, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(run._Monitor, "count", interrupt)
    model = BPDDPVAR(ipi)
    with pytest.raises(bpvar.FitInterrupted, match="before any draw"):
        short_fit(model)
    assert model.partial_results is None


def test_too_many_draws_are_refused_at_once(ipi, fitted):
    with pytest.raises(ValueError, match="max_memory.*Lower draws"):
        BPDDPVAR(ipi).fit(10**9)
    with pytest.raises(ValueError, match="max_memory"):
        BPDDPVAR(ipi).fit(max_memory=1e6)
    with pytest.raises(ValueError, match="max_memory"):
        fitted.sample_more(10**9)


@pytest.mark.parametrize("persistent", [False, True])
def test_a_large_discount_reports_what_it_cut_off(ipi, persistent):
    with pytest.warns(bpvar.TruncationWarning, match="cap of 1,000 sticks"):
        res = short_fit(BPDDPVAR(ipi, discount=0.95, persistent=persistent), draws=20, burn=20)
    assert 0 < res.truncated_mass < 1
    assert "cut off" in str(res.summary())


@pytest.mark.parametrize(
    ("scheme", "atoms", "discount", "alpha"),
    list(
        itertools.product(
            ["H1", "H2"], ["common", "anova", "independent"], [0, 0.2], [1.0, Gamma(2, 2)]
        )
    ),
)
def test_every_combination_fits(scheme, atoms, discount, alpha):
    y = np.random.default_rng(0).normal(size=(40, 3))
    prior = Prior(alpha=(alpha,) * (2 if scheme == "H1" else 3))
    options = {"scheme": scheme, "atoms": atoms, "discount": discount, "prior": prior}
    var = short_fit(
        BPDDPVAR(y, 1, persistent=True, shocks="recursive", **options), draws=20, burn=20
    )
    mixture = short_fit(
        BPDDPMixture({0: y[:, 0], 1: y[:9, 1], 2: y[:1, 2]}, **options), draws=20, burn=20
    )
    assert np.isfinite(var.get_forecast(2).summary_frame()).all(axis=None)
    assert np.isfinite(mixture.predictive_density()).all(axis=None)
    for res in (var, mixture):
        assert "nan" not in str(res.summary())
        assert (res.posterior["alpha"].std() == 0) == (alpha == 1.0)


def test_more_coefficients_than_rows_under_minnesota():
    y = np.random.default_rng(0).normal(size=(60, 20))
    with pytest.raises(ValueError, match="Too few rows.*shrink"):
        BPDDPVAR(y)
    res = short_fit(BPDDPVAR(y, prior=Prior(coefs=Minnesota())), draws=10, burn=10)
    assert res.coefs.shape == (4, 20, 20) and res.is_stable()
    assert np.abs(res.coefs[3]).mean() < np.abs(res.coefs[0]).mean() < 0.1


def test_calling_the_sweep_runs_no_python_that_ctrl_c_could_break(ipi, monkeypatch):
    sweep_until, called = Chain._sweep_until, set()

    def watched(*arguments):
        gc.disable()
        sys.setprofile(lambda frame, _, __: called.add(frame.f_globals["__name__"].split(".")[0]))
        try:
            sweep_until(*arguments)
        finally:
            sys.setprofile(None)
            gc.enable()

    monkeypatch.setattr(Chain, "_sweep_until", watched)
    short_fit(BPDDPVAR(ipi), draws=2, burn=2)
    assert "bpvar" in called and not called & {"numba", "ctypes"}


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
@pytest.mark.parametrize(("lacking", "thin"), [(3.0, 4), (2.0, 12)])
def test_only_a_run_near_its_goal_gets_more_than_the_usual_work(ipi, monkeypatch, lacking, thin):
    monkeypatch.setattr(run, "sweep_cost", lambda spec: run._LAST_BUDGET / 4000 / 4.1)
    monkeypatch.setattr(run, "_shortfall", lambda _: lacking)
    monkeypatch.setattr(run.Run, "converged", False)
    assert BPDDPVAR(ipi[:40], 0).fit(draws=200, rng=0)._fit.run.thin == thin
