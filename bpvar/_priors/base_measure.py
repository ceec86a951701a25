"""The prior of the atoms, as the sampler and the analyses read it."""

from typing import NamedTuple

SHARED, OWN = 0, 1


class Part(NamedTuple):
    """The prior of one part of an atom: N(loc, var) x IG(shape, scale), cut off below `floor`.

    A series' atom is a shared part and its own: means add, variances multiply. A part that is not
    active stays at mean 0 and variance 1.
    """

    active: bool
    loc: float
    var: float
    shape: float
    scale: float
    floor: float


class Base(NamedTuple):
    """The base measure. The part numbered `main` takes its scale from the chain's state."""

    parts: tuple[Part, Part]
    main: int
    scale_shape: float  # of the Gamma prior on that scale; 0 when it is fixed
    scale_rate: float
