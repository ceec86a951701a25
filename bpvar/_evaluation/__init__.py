"""Out-of-sample comparison of models and baselines."""

from bpvar._warnings import convergence_warning

convergence_warning()  # before any module here imports statsmodels
