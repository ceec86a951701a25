"""For an aim that the model is known to miss: the test guards today's figure, and shows the gap."""

import pytest


def short_of(value, aim, today):
    """Fail beyond `today`, xfail between it and the aim, and pass beyond the aim."""
    way = 1 if aim > today else -1
    assert way * value > way * today
    if way * value <= way * aim:
        pytest.xfail(f"{value:.3f}, where the aim is {aim}")
