"""Notices about the user's data, attributed to the user's own line."""

import os
import sys
import warnings
from types import FrameType

_PACKAGE = os.path.dirname(os.path.abspath(__file__)) + os.sep


class DataWarning(UserWarning):
    """The data were usable, but were trimmed or look like a mistake."""


class TruncationWarning(UserWarning):
    """The sampler reached its cap on sticks, so some weight was cut off."""


class ExplosiveWarning(UserWarning):
    """Many draws of the VAR are not stable, so its forecasts fan out without bound."""


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the first frame outside the package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def convergence_warning() -> type[Warning]:
    """The class of statsmodels. Call this before any other import from it.

    Its first import puts "always" filters before the user's own, and this undoes that.
    """
    with warnings.catch_warnings():
        from statsmodels.tools.sm_exceptions import ConvergenceWarning
    return ConvergenceWarning
