"""What cannot be enumerated: coefficients, other atoms, persistence and missing values."""

import pytest
from joint import Case, z_scores

pytestmark = pytest.mark.slow

# A normal error exceeds this once in 150,000 statistics, and the cases have about 1,300.
LARGEST_Z = 4.5

GAPS = ((1, 0), (2, 0), (2, 1), (5, 1))
CASES = {
    "var": Case(lags=2, extreme=()),
    "one series with exog": Case(series=1, exog=True, sweeps=60_000),
    "every row extreme": Case(lags=2, learn_scale=False, extreme=tuple(range(6))),
    "extreme rows with precisions": Case(
        series=1, rows=10, modulated=True, extreme=tuple(range(10)), sweeps=25_000
    ),
    "many rows past the head": Case(
        lags=0, rows=12, alpha=(20.0, 2.0), head_moves=60, sweeps=15_000
    ),
    "learned scale with a floor": Case(lags=0, resolution=0.8),
    "anova": Case(atoms="anova", resolution=0.5),
    "independent H2": Case(atoms="independent", scheme="H2", series=4, rows=16),
    "recursive with gaps": Case(recursive=True, gaps=GAPS, lags=2),
    "persistent": Case(persistent=True, rows=8),
    "offset and precision": Case(modulated=True, recursive=True, gaps=GAPS[:1]),
    "persistent offset and precision": Case(
        modulated=True, persistent=True, recursive=True, gaps=GAPS, head_moves=80
    ),
    "persistent past the head": Case(
        persistent=True, lags=0, rows=12, alpha=(20.0, 2.0), sweeps=15_000
    ),
    "gates' trajectory with a long tail": Case(
        persistent=True,
        lags=0,
        rows=10,
        discount=0.25,
        head_moves=20,
        tuning=(("head_rate", 1.5), ("gate_steps", 12), ("steps", 0)),
        sweeps=20_000,
    ),
    "jumps": Case(
        jumps=True, series=1, rows=4, extreme=(), persistent=True, discount=0.2, sweeps=4_000
    ),
    "jumps beside another series": Case(
        jumps=True,
        rows=2,
        extreme=(),
        atoms="anova",
        resolution=0.5,
        recursive=True,
        modulated=True,
        sweeps=4_000,
    ),
    "persistent H2 discount": Case(persistent=True, scheme="H2", discount=0.25, recursive=True),
    "persistent anova with gaps": Case(persistent=True, atoms="anova", recursive=True, gaps=GAPS),
    "persistent anova H2": Case(persistent=True, atoms="anova", scheme="H2", recursive=True),
    "persistent independent": Case(
        persistent=True, atoms="independent", discount=0.2, recursive=True, series=3, exog=True
    ),
    "persistent independent H2": Case(
        persistent=True, atoms="independent", scheme="H2", recursive=True, gaps=GAPS
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_sweep_keeps_the_joint_distribution(name):
    scores = z_scores(CASES[name])
    assert len(scores) > 30
    assert {k: round(z, 1) for k, z in scores.items() if not abs(z) < LARGEST_Z} == {}
