"""The faults that broken_moves.py plants in the optional blocks, in the form of its own."""

_CASE = "test_joint_blocks.py::test_blocks_keep_the_joint_distribution[{}]".format
LINKED, SHARED = _CASE("linked"), _CASE("shared, beside a column without a phase")
SEPARATE, LEARNED = _CASE("separate, many regimes, stochastic"), _CASE("learned")
STOCHASTIC, FIXED = _CASE("stochastic"), _CASE("stochastic, fixed scale")

BLOCK_FAULTS = {
    "phase deaf to later equations": (
        "phases",
        "0.5 * precision * weight[t] * gap * gap",
        "0.5 * precision * weight[t] * gap * gap * member",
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
        "transitions[turn, state, after]",
        "transitions[1 - np.int64(turn), state, after]",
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
    "rates": ("durations", "shapes[STAYED] + stayed", "shapes[STAYED] + 0.5 * stayed", SHARED),
    "deepening": ("durations", "lasted + (deeper < 0)", "lasted", SHARED),
    "common chain": ("durations", "(1 - low) / (1 - calm)", "1.0", LINKED),
    "size": ("moves/cycle", "depth * depth * work[PRECISION, t]", "work[PRECISION, t]", LINKED),
    "size's floor": ("moves/cycle", "-0.5 * (value - rate) ** 2", "0.0", SHARED),
    "trend": ("moves/cycle", "load * offset[t]", "0.0", LINKED),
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
