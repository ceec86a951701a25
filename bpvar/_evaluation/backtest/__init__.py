"""The backtest: its arguments, its fits, and its scores."""
