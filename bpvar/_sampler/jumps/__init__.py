"""Jumps between "lags explain it" and "regimes explain it", for series that allow both readings.

A series that stays at one of a few levels also looks like a slow autoregression with outliers, and
no local move crosses from one reading to the other.
"""
