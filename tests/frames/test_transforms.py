"""Growth rates and their inverse."""

import numpy as np
import pandas as pd
import pytest

from bpvar import datasets, growth, levels
from bpvar._frames.transforms import Transform

pytestmark = pytest.mark.filterwarnings("error")

IPI = datasets.load_ipi()


def test_growth_keeps_the_kind():
    np.testing.assert_allclose(growth([100, 110]), [np.nan, 9.531018], rtol=1e-6)
    expected = 100 * np.log(IPI / IPI.shift(4))
    pd.testing.assert_frame_equal(growth(IPI.iloc[::-1].reset_index(), 4), expected)
    pd.testing.assert_series_equal(growth(IPI.US, 4), expected.US)
    assert growth(IPI.to_numpy()).shape == IPI.shape


def test_growth_refuses_gaps_and_values_that_are_not_positive():
    with pytest.raises(ValueError, match="2000-04 is missing"):
        growth(IPI.drop(IPI.index[3]))
    with pytest.raises(ValueError, match="positive.*'EU'.*2000-01"):
        growth(IPI.assign(EU=0))
    with pytest.raises(ValueError, match="periods"):
        growth(IPI, 0)


@pytest.mark.parametrize("periods", [1, 4, 12])
def test_levels_invert_growth(periods):
    rates = growth(IPI, periods)
    histories = [
        IPI,
        IPI[:100][["EU", "US"]].assign(other=1),
        IPI[100 - periods : 100].to_period("M"),
        IPI[100 - periods : 100].reset_index(),
        IPI[:100].to_numpy(),
    ]
    for history in histories:
        pd.testing.assert_frame_equal(levels(rates[100:], history, periods), IPI[100:])
    pd.testing.assert_series_equal(levels(rates.EU[100:], IPI, periods), IPI.EU[100:])
    np.testing.assert_allclose(levels(rates.to_numpy()[100:], IPI[:100], periods), IPI[100:])
    for data in (IPI, IPI.to_numpy()):
        whole = levels(growth(data, periods), data, periods)
        np.testing.assert_allclose(whole[periods:], IPI[periods:])


def test_growth_is_undone_on_path_draws():
    paths = np.full((5, 3), 100 * np.log(2))
    result = Transform.of("growth over 2").undo(paths, np.array([1.0, 10.0]))
    np.testing.assert_allclose(result, [[2, 20, 4]] * 5)


@pytest.mark.parametrize(
    ("history", "message"),
    [
        (IPI[:10], "'US' at 2000-11"),
        (IPI[:1].reset_index(), "'US' after 2000-01"),
        (IPI[11:], "needs 2 level"),
        (IPI.assign(EU=np.nan), "'EU' at 2000-11"),
        (IPI[["US"]], "'EU' is missing"),
        (IPI[::3], "frequency"),
    ],
)
def test_unusable_history_is_named(history, message):
    with pytest.raises(ValueError, match=message):
        levels(growth(IPI, 2)[12:20], history, 2)
