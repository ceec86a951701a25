"""The method of results that gives the common shock."""

from bpvar._options.common.results import CommonShockMethods as CommonShockMethods
