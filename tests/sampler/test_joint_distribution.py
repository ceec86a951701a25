"""What cannot be enumerated: coefficients, other atoms, persistence and missing values."""

import numba
import numpy as np
import pytest
from joint import Case, gate_shapes, make_chain, slow_but, z_scores

from bpvar._sampler.kernel.addresses import by_reference
from bpvar._sampler.kernel.weights import draw_gates

# A normal error exceeds this once in 150,000 statistics, and the cases have about 1,500.
LARGEST_Z = 4.5

GAPS = ((1, 0), (2, 0), (2, 1), (5, 1))
OWN_LAGS_AND_ONE_SLOPE = tuple(
    (i, j) for i in range(3) for j in range(8) if (j >= 6 or j % 3 != i) and (i, j) != (2, 6)
)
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
    "held coefficients with gaps": Case(
        series=3,
        lags=2,
        recursive=True,
        persistent=True,
        held=OWN_LAGS_AND_ONE_SLOPE,
        gaps=((0, 1), (1, 0), (1, 1), (2, 1), (2, 2), (3, 0), (5, 0), (5, 2)),
    ),
    "persistent": Case(persistent=True, rows=8),
    "head in every second sweep": Case(
        persistent=True, rows=8, tuning=(("head_every", 2),), sweeps=10_000
    ),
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
        rows=14,
        alpha=(4.0, 20.0),
        discount=0.3,
        rho=(2.0, 4.0),
        tuning=(("head_rate", 1.0), ("gate_steps", 12), ("steps", 0)),
        sweeps=20_000,
    ),
    "candidates": Case(persistent=True, rows=8, tuning=(("candidates", 2),)),
    "candidates with a long tail": Case(
        persistent=True,
        lags=0,
        rows=14,
        alpha=(4.0, 20.0),
        discount=0.3,
        tuning=(("head_rate", 1.0), ("candidates", 1)),
        sweeps=15_000,
    ),
    "candidates under H2": Case(
        persistent=True, lags=0, scheme="H2", series=3, rows=8, tuning=(("candidates", 1),)
    ),
    "refused on bins with a long tail": Case(
        lags=0, bin_width=8.0, tuning=(("head_rate", 1.0), ("steps", 12))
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


QUICK = (
    "offset and precision",
    "persistent anova with gaps",
    "persistent independent H2",
    "jumps",
)


@pytest.mark.parametrize("name", slow_but(CASES, *QUICK))
def test_sweep_keeps_the_joint_distribution(name):
    scores = z_scores(CASES[name])
    assert len(scores) > 30
    assert {k: round(z, 1) for k, z in scores.items() if not abs(z) < LARGEST_Z} == {}


@numba.njit(_nrt=False)
def redraw_gates(rng, context, shift):
    chain = by_reference(context)
    draw_gates(rng, chain.table, chain.sticks, chain.tallies.gates, 0, shift)


def test_gates_are_drawn_for_the_place_that_they_move_to():
    """Moves up and down the list cancel, which hides a fault here from the joint distribution."""
    case, drawn = Case(discount=0.3, alpha=(4.0, 20.0)), []
    chain = make_chain(case, 0)
    chain.advance(1)
    chain.context.tallies.gates[:] = 0
    for _ in range(4000):
        redraw_gates(chain.rng, chain.context, 2)
        drawn.append(np.exp(chain.sticks.gates[0, :, 0]))
    a, b = np.transpose(gate_shapes(case, np.exp(chain.sticks.log_alpha), 3))
    np.testing.assert_allclose(np.mean(drawn, axis=0), a / (a + b), atol=0.025)
