"""The cycle's variables in `results.posterior`, by series although they are drawn by chain."""

import numpy as np

from bpvar._design.panel import Labelled
from bpvar._draws.draws import Draws
from bpvar._options.protocol import Labels
from bpvar._priors.settings import Settings

_LINK_STATES = ["upturn", "downturn", "crisis"]


def _state_names(recession: np.ndarray, size: np.ndarray | None) -> list[str]:
    """Such as "expansion", "recession 2" and "rebound 1". Some saved fits have no sizes."""
    other = "other" if size is None else np.where(size[0] > 0, "rebound", "dip")
    kinds = np.where(recession, "recession", other)[1:].tolist()
    return ["expansion", *(f"{kind} {kinds[: s + 1].count(kind)}" for s, kind in enumerate(kinds))]


def labels(data: Labelled, settings: Settings, draws: Draws) -> Labels:
    """A series that follows no chain is always in expansion."""
    extras, found = draws.extras, Labels()
    variables, coords = found.variables, found.coords
    chain, loading = extras["phase_chain"][0], extras["trend_loading"]
    phase = extras["phase"][:, chain] * (chain >= 0)[:, None]
    variables["phase"] = ("date", "series"), phase.swapaxes(1, 2)
    trend = extras["trend"].swapaxes(1, 2)
    variables["trend"] = ("date", "series"), trend @ loading.astype(trend.dtype)
    law = extras["trend_law"][:, np.abs(loading[0]).argmax(axis=0)]
    variables["trend_persistence"] = ("series",), law[..., 0]
    variables["trend_sd"] = ("series",), law[..., 1] * np.abs(loading).sum(axis=1)
    for name in ("phase_shift", "phase_factor"):
        variables[name] = ("series", "state"), extras[name]
    variables["phase_trend"] = ("state",), extras["phase_trend"]
    recession, moves = extras["phase_recession"][0], extras["phase_transition"][:, chain]
    moves[:, chain < 0] = np.eye(len(recession))
    coords["state"] = coords["next_state"] = _state_names(recession, extras.get("phase_size"))
    coords["in_recession"] = "state", recession
    if settings.cycle == "linked" and len(settings.phases) > 1:
        pair = ("common_state", "next_common_state")
        variables["phase_transition"] = ("series", "common_state", "state", "next_state"), moves
        variables["common"] = ("date",), extras["common"]
        variables["common_transition"] = pair, extras["common_transition"]
        coords |= dict.fromkeys(pair, _LINK_STATES[: extras["common_transition"].shape[1]])
    else:
        variables["phase_transition"] = ("series", "state", "next_state"), moves[:, :, 0]
    if settings.leading:
        effect = extras["leading_size"][:, chain] * (chain >= 0)[:, None, None]
        variables["leading_effect"] = ("series", "move", "indicator"), effect
        coords |= {"move": ["enter", "leave"], "indicator": data.columns[list(settings.leading)]}
    return found
