"""The faults that broken_moves.py plants in the moves of slopes that switch."""

_CASE = "test_joint_slopes.py::test_slopes_keep_the_joint_distribution[{}]".format
GAPS, EXOG = _CASE("gaps, recursive"), _CASE("exog, H2, anova")
LASTING = _CASE("many lasting atoms")
_PATHS, _DEVIATIONS, _GATES = (f"slope_moves/{name}" for name in ("paths", "deviations", "gates"))

SLOPE_FAULTS = {
    "slope filter forgets the atom": (
        _PATHS,
        "by_stick * (keep * drawn)",
        "anew * (keep * drawn)",
        LASTING,
    ),
    "slope filter deaf to the precision": (
        _PATHS,
        "load(table, (CURVATURE, 0)) * precision",
        "load(table, (CURVATURE, 0))",
        EXOG,
    ),
    "slope regime sampled back without its atom": (
        _PATHS,
        "keep * (rho * on_stick[k] + drawn * same_stick)",
        "keep * drawn * same_stick",
        GAPS,
    ),
    "slope regime on a late stick": (_PATHS, "filled(table, mean)", "filled(table, 0.0)", GAPS),
    "slopes' persistence": (_PATHS, "rows - 1 - renewals", "rows - renewals", EXOG),
    "deviations' prior": (
        _DEVIATIONS,
        "copies / slopes.scale[i] ** 2",
        "copies / slopes.scale[i]",
        EXOG,
    ),
    "common slopes deaf to their prior": (
        _DEVIATIONS,
        "(design.prior_mean[i, column] - obs.coefs[i, column])",
        "0.0",
        GAPS,
    ),
    "deviations' scale": (
        _DEVIATIONS,
        "0.5 * len(slopes.matrix)",
        "0.5 * prior.columns.size",
        EXOG,
    ),
    "common intercept": (
        _DEVIATIONS,
        "_prior_gradient(prior, slopes, i, k, last_entry)",
        "0.0",
        EXOG,
    ),
    "slope regimes' swap": (_GATES, "(fresh[b] - fresh[a])", "(fresh[b] - fresh[a] + 1)", EXOG),
    "slope gates' tally": (_GATES, "-log_break(table, gates, i)[1]", "0.0", GAPS),
    "slopes' concentration": (_GATES, "proposed - current", "0.0", EXOG),
    "gaps deaf to switching slopes": (
        "gaps",
        "obs.varying[j, obs.start[i] + t] if len(obs.varying) else 0.0",
        "0.0",
        "test_joint_slopes.py::test_gaps_are_drawn_with_their_own_dates_slopes",
    ),
}
