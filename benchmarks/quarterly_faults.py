"""The faults that broken_moves.py plants in the draw of a quarterly series' months."""

_CASE = "test_joint_quarterly.py::test_months_keep_the_joint_distribution[{}]".format
TWO, SKIPPED = _CASE("two quarterly series"), _CASE("a skipped quarter")

QUARTERLY_FAULTS = {
    "months deaf to later equations": (
        "quarterly/months",
        "-obs.coefs[i, design.current + j]",
        "0.0",
        TWO,
    ),
    "coefficients given the months": ("quarterly/months", "-1.0", "0.0", SKIPPED),
    "own lags without the volatility": (
        "quarterly/months",
        "-n * math.log(months.scales[months.place[0]])",
        "0.0",
        SKIPPED,
    ),
    "own lags without the coefficients' spread": (
        "quarterly/months",
        "0.5 * math.log(products[k, k])",
        "0.0",
        TWO,
    ),
    "months given the old coefficients": (
        "quarterly/months",
        "found.rows[n + a, k] * step[k]",
        "0.0",
        SKIPPED,
    ),
}
