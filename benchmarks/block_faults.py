"""The faults that broken_moves.py plants in the optional blocks, in the form of its own."""

_CASE = "test_joint_blocks.py::test_blocks_keep_the_joint_distribution[{}]".format
LINKED, SHARED = _CASE("linked"), _CASE("shared, beside a column without a phase")
SEPARATE, LEARNED = _CASE("separate, many regimes, stochastic"), _CASE("learned")
STOCHASTIC, FIXED = _CASE("stochastic"), _CASE("stochastic, fixed scale")
LEADING = _CASE("leading")

BLOCK_FAULTS = {
    "phase deaf to later equations": (
        "phases",
        "0.5 * precision * weight[t] * error * error",
        "0.5 * precision * weight[t] * error * error * member",
        LINKED,
    ),
    "shared phase without the others' variance": (
        "phases",
        "cycle.given[m] if member else obs.precision[m * rows :]",
        "obs.precision[m * rows :]",
        SHARED,
    ),
    "phase filter forgets the regime": (
        "phases",
        "(1 - keep) * mass[earlier, before]",
        "mass[earlier, before]",
        LINKED,
    ),
    "phase sampled back under the wrong common state": (
        "phases",
        "moves[turn, state, after]",
        "moves[0, state, after]",
        LINKED,
    ),
    "phase on a late stick": (
        "phases",
        "height + centres[t]",
        "height",
        SEPARATE,
    ),
    "offset without recursive shocks": (
        "effects",
        "effects.offsets.shape[1] if effects.recursive else j + 1",
        "effects.offsets.shape[1] if effects.recursive else j",
        _CASE("linked, independent shocks"),
    ),
    "rates": (
        "durations",
        "prior.uses[k, before, state] < 0",
        "0.5 * (prior.uses[k, before, state] < 0)",
        SHARED,
    ),
    "rates pooled wrongly": (
        "durations",
        "prior.pooled[parent, k] == own",
        "parent == own",
        "test_joint_blocks.py::test_a_rate_learns_from_every_state_of_the_link_that_shares_it",
    ),
    "link deaf to the phases": (
        "durations",
        "ratio * tilt_scale(prior, cycle, i, state, was, t)",
        "1.0",
        LINKED,
    ),
    "link deaf to the indicators": (
        "durations",
        "tilt_scale(prior, cycle, i, state, was, t)",
        "1.0",
        LEADING,
    ),
    "phase deaf to the indicators": (
        "phases",
        "usual[before, state] * scale[before]",
        "usual[before, state]",
        LEADING,
    ),
    "indicator's prior odds": (
        "leading/moves",
        "given.chance / (1 - given.chance)",
        "1.0",
        LEADING,
    ),
    "indicator's effect without its prior": (
        "leading/moves",
        "old**2 - effect[kind, j] ** 2",
        "0.0",
        LEADING,
    ),
    "rates deaf to the indicators": (
        "leading/moves",
        "scaled[given.link[t], kind] * given.work[of_odds, t]",
        "scaled[given.link[t], kind]",
        LEADING,
    ),
    "size": (
        "moves/cycle",
        "depth[state] ** 2 * precision[state]",
        "abs(depth[state]) * precision[state]",
        LINKED,
    ),
    "sizes drawn apart": ("moves/cycle", "step * depth[state] * precision[state]", "0.0", LINKED),
    "trend's mean": ("moves/cycle", "sign * weight * total", "weight * total", LINKED),
    "size's floor": ("moves/cycle", "-0.5 * (value - rate) ** 2", "0.0", SHARED),
    "trend": ("moves/cycle", "trend[t] - risen", "trend[t]", LINKED),
    "path's first row": ("paths", "1 / (1 - persistence * persistence)", "1.0", STOCHASTIC),
    "volatility uncorrected": (
        "moves/volatility",
        "_excess(sv, work[PATH]) - before",
        "0.0",
        STOCHASTIC,
    ),
    "volatility deaf to the phase": (
        "moves/volatility",
        "work[SQUARE, t] / variance",
        "1 / variance",
        SEPARATE,
    ),
    "level traded at a learned scale": (
        "moves/volatility",
        "base.scale_rate * (new_scale - scale)",
        "0.0",
        STOCHASTIC,
    ),
    "level traded at a fixed scale": (
        "moves/volatility",
        "(new_scale / shrink - scale) / variance",
        "0.0",
        FIXED,
    ),
    "tightness given the coefficients": ("tightness", "0.5 * squares", "squares", LEARNED),
    "tightness with the coefficients": ("tightness", "line / old", "0.0", LEARNED),
}
