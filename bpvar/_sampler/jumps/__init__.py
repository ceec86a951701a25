"""Mode-jumping proposals (Tjelmeland and Hegstad, 2001) between lags and regimes.

A series that stays at one of a few levels also looks like a slow autoregression with outliers. The
posterior has a mode for each explanation, and no local move crosses from one to the other.
"""
