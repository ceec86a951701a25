"""Bad input is refused before any sampling, with its cause."""

import numpy as np
import pandas as pd
import pytest

import bpvar
from bpvar import BPDDPVAR, BPDDPMixture, Gamma, Minnesota, Prior
from bpvar._models import base


@pytest.fixture(autouse=True)
def no_sampling(monkeypatch):
    monkeypatch.setattr(base, "start_run", lambda *_: pytest.fail("sampling began"))


def changed(y, row, value):
    y = y.astype(object) if isinstance(value, str) else y.copy()
    y.loc[row, "EU"] = value
    return y


REFUSED = {
    "'EU'.*not numeric.*2009-03": lambda y: BPDDPVAR(changed(y, "2009-03-01", "low")),
    "'EU'.*infinite.*2009-03": lambda y: BPDDPVAR(changed(y, "2009-03-01", np.inf)),
    "'flat' is constant": lambda y: BPDDPVAR(y.assign(flat=2.0).iloc[4:]),
    "'sum' is collinear with 'US', 'EU'": lambda y: BPDDPVAR(y.assign(sum=y.US + 2 * y.EU + 1), 0),
    "'L2.US' is collinear with 'L1.late'": lambda y: BPDDPVAR(y.assign(late=y.US.shift()).dropna()),
    "'EU' reach 1.0e.300": lambda y: BPDDPVAR(changed(y, "2009-03-01", 1e300)),
    "Too few rows: 6": lambda y: BPDDPVAR(y.iloc[:6]),
    "Too few rows: 'US' has 7": lambda y: BPDDPVAR(y.iloc[:15]),
    "lags must be at least 0": lambda y: BPDDPVAR(y, -1),
    "lags must be a whole number": lambda y: BPDDPVAR(y, 1.5),
    "scheme must be one of 'H1', 'H2'": lambda y: BPDDPVAR(y, scheme="H3"),
    "atoms must be one of": lambda y: BPDDPVAR(y, atoms="shared"),
    "shocks must be one of": lambda y: BPDDPVAR(y, shocks="cholesky"),
    "persistent must be True or False": lambda y: BPDDPVAR(y, persistent="no"),
    r"discount must lie in \[0, 1\), not 1": lambda y: BPDDPVAR(y, discount=1),
    r"discount must lie in \[0, 1\), not -0.1": lambda y: BPDDPMixture(y, discount=-0.1),
    "prior must be a bpvar.Prior": lambda y: BPDDPVAR(y, prior=Minnesota()),
    "alpha needs 2 values, not 3": lambda y: BPDDPVAR(y, prior=Prior(alpha=(1, 1, 1))),
    "alpha needs 1 values, not 2": lambda y: BPDDPVAR(y.US, scheme="H2", prior=Prior(alpha=(1, 1))),
    "'b'": lambda y: BPDDPMixture({"a": [1.0, 2.0], "b": []}),
    "are constant": lambda y: BPDDPMixture({"a": [1.0, 1.0]}),
    "exog column 'one' is constant": lambda y: BPDDPVAR(
        y, exog=pd.Series(1.0, y.index, name="one")
    ),
    "exog column 'const'": lambda y: BPDDPVAR(y, exog=(y.US**2).rename("const")),
    "exog has no row for 2020-10": lambda y: BPDDPVAR(y, exog=(y.US**2).rename("x").iloc[:-1]),
    "draws must be at least 1": lambda y: BPDDPVAR(y).fit(0),
    "thin must be at least 1": lambda y: BPDDPVAR(y).fit(thin=0),
    "burn must be at least 0": lambda y: BPDDPVAR(y).fit(burn=-1),
    "chains must be a whole number": lambda y: BPDDPVAR(y).fit(chains=2.0),
    "n_jobs must not be 0": lambda y: BPDDPVAR(y).fit(n_jobs=0),
    "rng must be": lambda y: BPDDPVAR(y).fit(rng="seed"),
    "alpha must be a Gamma": lambda y: Prior(alpha=1.0),
    "alpha must be positive": lambda y: Prior(alpha=(1.0, 0.0)),
    "mean_var must be positive": lambda y: Prior(mean_var=0),
    "coefs must be 'flat'": lambda y: Prior(coefs="minnesota"),
    "Gamma rate must be positive": lambda y: Gamma(1, -1),
    "tightness must be positive": lambda y: Minnesota(tightness=0),
    "weights must.*sum to 1": lambda y: BPDDPVAR(y).simulate(
        intercept=[0, 1], volatility=1, weights=[1, 1]
    ),
    "coefs must have shape": lambda y: BPDDPVAR(y).simulate(
        intercept=0, volatility=1, coefs=np.eye(2)
    ),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refused(ipi, message):
    with pytest.raises((ValueError, TypeError), match=message):
        REFUSED[message](ipi)


def test_levels_get_a_warning():
    with pytest.warns(bpvar.DataWarning, match="growth"):
        BPDDPVAR(bpvar.datasets.load_ipi())


def test_a_late_start_cuts_the_sample_with_a_notice(ipi):
    late = ipi.copy()
    late.loc[:"2002-12", "EU"] = np.nan
    with pytest.warns(bpvar.DataWarning, match="'EU' starts last, at 2003-01"):
        model = BPDDPVAR(late)
    pd.testing.assert_frame_equal(model.endog, ipi.loc["2003":])
