"""The parameters and the draws, and checks of the fit."""
