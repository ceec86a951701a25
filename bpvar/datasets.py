"""Industrial production, US indicators and output, and official recession dates."""

from pathlib import Path as _Path
from typing import Any as _Any

import numpy as _np
import pandas as _pd

from bpvar._dates import calendar as _calendar
from bpvar._dates import parsing as _parsing
from bpvar._dates import spacing as _spacing

__all__ = [
    "load_cepr",
    "load_coincident",
    "load_fedfunds",
    "load_gdp",
    "load_gnp",
    "load_ipi",
    "load_nber",
    "load_us_ip",
    "recession_indicator",
]

_VINTAGE = "FRED-MD vintage 2026-08 (McCracken and Ng 2016)"
_US_SOURCE = f"Federal Reserve Board (INDPRO), {_VINTAGE}"


def load_ipi() -> _pd.DataFrame:
    """US and euro-area industrial production, monthly levels, 2000-01 to 2020-10.

    This is not the paper's sample, which runs from 1971 to 2011.

    Returns
    -------
    DataFrame
        Seasonally adjusted indexes ``US`` and ``EU`` (19 countries, excluding construction).

    Notes
    -----
    Sources: Federal Reserve Board (INDPRO, FRED-MD vintage 2026-08) and Eurostat (ECB key
    STS.M.I8.Y.PROD.NS0020.4.000).
    """
    source = (
        f"US: {_US_SOURCE}. EU: Eurostat, ECB key STS.M.I8.Y.PROD.NS0020.4.000. "
        "Not the paper's sample (1971-2011)."
    )
    return _series("us_ea_ip_monthly.csv", "MS", source)


def load_us_ip() -> _pd.DataFrame:
    """US industrial production, monthly levels, 1959-01 to 2026-07.

    Returns
    -------
    DataFrame
        The seasonally adjusted index ``US``.

    Notes
    -----
    Source: Federal Reserve Board (INDPRO), FRED-MD vintage 2026-08 (McCracken and Ng 2016).
    """
    return _series("us_ip_monthly.csv", "MS", _US_SOURCE)


def load_coincident() -> _pd.DataFrame:
    """Four US coincident indicators, monthly levels, 1959-01 to 2026-07.

    Returns
    -------
    DataFrame
        Seasonally adjusted ``payrolls`` (nonfarm, PAYEMS), ``production`` (industrial, INDPRO),
        ``income`` (real, less transfers, W875RX1) and ``sales`` (real, of manufacturing and
        trade, CMRMTSPLx). The last figure of ``sales`` was not yet out, and is NaN.

    Notes
    -----
    Sources: Bureau of Labor Statistics, Federal Reserve Board, Bureau of Economic Analysis and
    Census Bureau; FRED-MD vintage 2026-08, with sales spliced by McCracken and Ng (2016).
    """
    source = f"BLS, Federal Reserve Board, BEA and Census Bureau, {_VINTAGE}"
    names = {
        "PAYEMS": "payrolls",
        "INDPRO": "production",
        "W875RX1": "income",
        "CMRMTSPLx": "sales",
    }
    return _series("us_coincident_monthly.csv", "MS", source).rename(columns=names)


def load_gdp() -> _pd.DataFrame:
    """US real GDP, quarterly levels, 1959Q1 to 2026Q2.

    Returns
    -------
    DataFrame
        The seasonally adjusted column ``GDP``.

    Notes
    -----
    Source: Bureau of Economic Analysis (GDPC1), vintage 2026-08.
    """
    source = "Bureau of Economic Analysis (GDPC1), vintage 2026-08"
    return _series("us_gdp_quarterly.csv", "QS", source).rename(columns={"GDPC1": "GDP"})


def load_gnp() -> _pd.DataFrame:
    """Hamilton's US real GNP growth, quarterly, 1951Q2 to 1984Q4.

    Returns
    -------
    DataFrame
        The column ``rgnp_growth``, already a growth rate in percent.

    Notes
    -----
    Source: Hamilton (1989), as shipped in statsmodels.
    """
    source = "Hamilton (1989), as shipped in statsmodels"
    return _series("hamilton_gnp_quarterly.csv", "QS", source)


def load_fedfunds() -> _pd.DataFrame:
    """The US federal funds rate, quarterly, 1954Q3 to 2010Q4.

    Returns
    -------
    DataFrame
        The column ``fedfunds``, in percent.

    Notes
    -----
    Source: Federal Reserve Board, as shipped in statsmodels.
    """
    source = "Federal Reserve Board, as shipped in statsmodels"
    return _series("us_fedfunds_quarterly.csv", "QS", source)


def load_nber() -> _pd.DataFrame:
    """US business-cycle turning points, 1857 to 2020.

    Returns
    -------
    DataFrame
        Timestamps ``peak`` and ``trough``. A recession runs from the month after the peak
        through the trough.

    Notes
    -----
    Source: National Bureau of Economic Research (NBER).
    """
    source = "National Bureau of Economic Research (NBER)"
    return _read("nber_peaks_troughs.csv", ["peak", "trough"], source)


def load_cepr() -> _pd.DataFrame:
    """Euro-area business-cycle turning points, 1974 to 2020.

    Returns
    -------
    DataFrame
        Timestamps ``peak`` and ``trough``, each the last month of its quarter. A recession runs
        from the month after the peak through the trough.

    Notes
    -----
    Source: Centre for Economic Policy Research (CEPR).
    """
    source = "Centre for Economic Policy Research (CEPR)"
    return _read("cepr_peaks_troughs.csv", ["peak", "trough"], source)


def recession_indicator(index: _Any, turning_points: _pd.DataFrame | None = None) -> _pd.Series:
    """Mark the dates from the month after each peak through the trough.

    Parameters
    ----------
    index : Index
        Dates or periods of any frequency. A quarter or a year is marked if any of its months is.
    turning_points : DataFrame, optional
        Columns ``peak`` and ``trough``, as from `load_cepr`; by default the NBER's. A missing
        trough means that the recession has not ended, and a missing peak that it began earlier.

    Returns
    -------
    Series of bool
    """
    if isinstance(index, _pd.Series | _pd.DataFrame) and _spacing.is_dated(index.index):
        index = index.index
    points = load_nber() if turning_points is None else turning_points
    if not isinstance(points, _pd.DataFrame) or not {"peak", "trough"} <= set(points.columns):
        raise ValueError("turning_points must be a DataFrame with the columns peak and trough.")
    first, last = _months_covered(_parsing.parse_index(index, "index"))
    peaks, troughs = _turning_months(points["peak"]), _turning_months(points["trough"])
    peaks[_np.isinf(peaks) & _np.isfinite(troughs)] = -_np.inf
    inside = (last[:, None] > peaks) & (first[:, None] <= troughs)
    return _pd.Series(inside.any(axis=1), index=_pd.Index(index), name="recession")


def _months_covered(dates: _pd.Index) -> tuple[_np.ndarray, _np.ndarray]:
    if _parsing.are_years(dates):
        return 12 * dates.to_numpy(), 12 * dates.to_numpy() + 11
    if not _spacing.is_dated(dates):
        raise ValueError("index must hold dates or periods to be matched with recessions.")
    months = _spacing.month_numbers(_spacing.to_timestamps(dates))
    if isinstance(dates, _pd.PeriodIndex):
        return months, months + max(_spacing.months_in(dates.freq), 1) - 1
    length = max(_spacing.months_in(_spacing.step_of(dates)), 1)
    first = months // length * length
    return first, first + length - 1


def _turning_months(column: _pd.Series) -> _np.ndarray:
    """Return each turning point's month (a period's last), or infinity where there is none."""
    months = _np.full(len(column), _np.inf)
    for row, point in enumerate(column):
        if not _pd.isna(point):
            year = isinstance(point, int | float | _np.number)
            date = _calendar.moments(str(int(point)) if year else point)[1]
            months[row] = 12 * date.year + date.month - 1
    return months


def _series(name: str, freq: str, source: str) -> _pd.DataFrame:
    frame = _read(name, ["date"], source).set_index("date").astype(float)
    frame.index = _pd.DatetimeIndex(frame.index, freq=freq)
    return frame


def _read(name: str, dates: list[str], source: str) -> _pd.DataFrame:
    package = _Path(__file__).resolve().parent
    path = package / "_csv" / name
    if not path.is_file():
        path = package.parent / "datasets" / name
    frame = _pd.read_csv(path, parse_dates=dates)
    frame.attrs["source"] = source
    return frame
