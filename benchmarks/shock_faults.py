"""The faults that broken_moves.py plants in the common shock's moves, in the form of its own."""

_CASE = "test_joint_shock.py::test_the_common_shock_keeps_the_joint_distribution[{}]".format
LAGS, PERSISTENT = _CASE("lags and gaps"), _CASE("persistent, beside another block")
MANY, CYCLE = _CASE("many regimes, a series that does not load"), _CASE("with a cycle")
QUIET = _CASE("with a cycle and little noise")

_BY_MODULE = {
    "shock_moves/levels": {
        "levels without the shock's variance": ("math.sqrt(inflation[at])", "1.0", PERSISTENT),
        "levels' law": ("b * math.log((1 - new) / (1 - old))", "0.0", PERSISTENT),
        "falls to a lower level": ("(1 - lasting) / k", "(1 - lasting)", PERSISTENT),
        "levels sampled back": ("moves[k, later]", "moves[later, k]", PERSISTENT),
        "scale without its Jacobian": (
            "step - 0.5 * squared * (new_scale**2 - scale**2)",
            "-0.5 * squared * (new_scale**2 - scale**2)",
            PERSISTENT,
        ),
    },
    "shock_moves/loadings": {
        "loadings of one series alone": ("math.log(pairs / squares**2)", "0.0", PERSISTENT),
        "loading without the shock's variance": ("loading * loading * variance[t]", "0.0", MANY),
        "loadings' size": ("0.5 * (count - 1)", "0.5 * count", PERSISTENT),
    },
    "shock_moves/variances": {
        "variance deaf to the shock": ("change * own_score[t]", "0.0", LAGS),
        "variance below its floor": ("old / new >= part.floor", "True", LAGS),
    },
    "shock_moves/crises": {
        "crisis forgets the next regime": ("1 + rho / drawn", "1.0", PERSISTENT),
        "crisis forgets the next level": ("moves[level, shock.level[t + 1]]", "1.0", PERSISTENT),
        "crisis without its proposal": (
            "_log_proposal(shock, level, value, information, score)",
            "0.0",
            PERSISTENT,
        ),
        "crisis on a late stick": ("shock.error[i, t]", "0.0", MANY),
    },
    "shock_moves/update": {
        "shock too certain": ("math.sqrt(variance)", "variance", PERSISTENT),
        "trade with the lags": ("design.prior_mean[i, j] - obs.coefs[i, j]", "0.0", LAGS),
    },
    "with_shock": {
        "phase deaf to the shock's move": ("0.5 * step[t] * information[t]", "0.0", CYCLE),
        "regimes deaf to the shock's move": ("loading * step[t]", "0.0", QUIET),
        "phase deaf to other phases": ("obs.precision[m * rows :]", "cycle.given[m]", CYCLE),
    },
}
SHOCK_FAULTS = {
    f"common shock: {name}": (module, *fault)
    for module, faults in _BY_MODULE.items()
    for name, fault in faults.items()
}
