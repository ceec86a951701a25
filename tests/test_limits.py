"""Requests far beyond real use are refused before anything large is allocated."""

import numpy as np
import pytest

from bpvar import _limits


def test_a_limit_is_inclusive_and_its_error_names_the_cure():
    assert _limits.count("steps", np.int64(5), 1, 5) == 5
    with pytest.raises(ValueError, match="steps must be at most 5, not 6,000. Ask for less."):
        _limits.count("steps", 6000, 1, 5, "Ask for less.")
    _limits.size("It", {"rows": 2, "columns": 3}, "", most=6)
    with pytest.raises(ValueError, match="4,294,967,296 rows x 4,294,967,296 columns.*Cut it."):
        _limits.size("It", {"rows": np.int64(2**32), "columns": np.int64(2**32)}, "Cut it.")
