"""The methods that options add to a VAR's results, as a class that type checkers can read."""

from bpvar._options.common.results import CommonShockMethods
from bpvar._options.cycle.results.dating import CycleMethods
from bpvar._options.cycle.results.leading import LeadingMethods
from bpvar._options.slopes.results import SlopeMethods


class OptionMethods(CycleMethods, LeadingMethods, SlopeMethods, CommonShockMethods):
    """These come before the core's methods, so an option may override one and call `super()`."""
