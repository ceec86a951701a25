"""The methods of results that date the business cycle."""

from bpvar._options.cycle.results.dating import CycleMethods as CycleMethods
from bpvar._options.cycle.results.leading import LeadingMethods as LeadingMethods
