"""Industrial production, US indicators, rates and output, and official recession dates."""

from importlib.resources import files as _files
from typing import Any as _Any

import pandas as _pd

from bpvar import _checks, _docstrings
from bpvar._dates import chronology as _chronology
from bpvar._dates import parsing as _parsing
from bpvar._dates import spacing as _spacing

__all__ = [
    "load_cepr",
    "load_coincident",
    "load_fedfunds",
    "load_filardo",
    "load_gdp",
    "load_gnp",
    "load_ipi",
    "load_leading",
    "load_nber",
    "load_taylor",
    "load_us_ip",
    "recession_indicator",
]

_VINTAGE = "FRED-MD vintage 2026-08 (McCracken and Ng 2016)"
_US_SOURCE = f"Federal Reserve Board (INDPRO), {_VINTAGE}"


def _with_example(load: _docstrings.Documented) -> _docstrings.Documented:
    call = f"bpvar.datasets.{load.__name__}()"  # type: ignore[attr-defined]
    example = f"Examples\n--------\n>>> import bpvar\n>>> data = {call}"
    return _docstrings.documented(example=example)(load)


@_with_example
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

    {example}
    """
    source = (
        f"US: {_US_SOURCE}. EU: Eurostat, ECB key STS.M.I8.Y.PROD.NS0020.4.000. "
        "Not the paper's sample (1971-2011)."
    )
    return _series("us_ea_ip_monthly.csv", "MS", source)


@_with_example
def load_us_ip() -> _pd.DataFrame:
    """US industrial production, monthly levels, 1959-01 to 2026-07.

    Returns
    -------
    DataFrame
        The seasonally adjusted index ``US``.

    Notes
    -----
    Source: Federal Reserve Board (INDPRO), FRED-MD vintage 2026-08 (McCracken and Ng 2016).

    {example}
    """
    return _series("us_ip_monthly.csv", "MS", _US_SOURCE)


@_with_example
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

    {example}
    """
    source = f"BLS, Federal Reserve Board, BEA and Census Bureau, {_VINTAGE}"
    names = {
        "PAYEMS": "payrolls",
        "INDPRO": "production",
        "W875RX1": "income",
        "CMRMTSPLx": "sales",
    }
    return _series("us_coincident_monthly.csv", "MS", source).rename(columns=names)


@_with_example
def load_leading() -> _pd.DataFrame:
    """US leading indicators and unemployment, monthly, 1959-01 to 2026-07.

    Returns
    -------
    DataFrame
        ``spread``, the ten-year Treasury yield (GS10) less the three-month bill's, in percentage
        points; building ``permits`` (PERMIT), in thousands a year, from 1960; initial ``claims``
        for unemployment insurance (CLAIMSx), a week; the ``unemployment`` rate (UNRATE), in
        percent, which was not measured in 2025-10; housing ``starts`` (HOUST), in thousands a
        year; and weekly ``hours`` in manufacturing (AWHMAN). All but the spread are seasonally
        adjusted levels: take their growth or change before fitting. As in the New York Fed's model
        of recessions, the bill's discount rate (TB3MS) is turned into a bond-equivalent yield.

    Notes
    -----
    Sources: Federal Reserve Board, Census Bureau, Department of Labor and Bureau of Labor
    Statistics; FRED-MD vintage 2026-08, with claims spliced by McCracken and Ng (2016).

    {example}
    """
    source = f"Federal Reserve Board, Census Bureau, Department of Labor and BLS, {_VINTAGE}"
    frame = _series("us_leading_monthly.csv", "MS", source)
    discount = frame.pop("TB3MS")  # of a bill of 91 days, in a year of 360
    frame.insert(0, "spread", frame.pop("GS10") - 365 * discount / (360 - 0.91 * discount))
    names = {
        "PERMIT": "permits",
        "CLAIMSx": "claims",
        "UNRATE": "unemployment",
        "HOUST": "starts",
        "AWHMAN": "hours",
    }
    return frame.rename(columns=names)


@_with_example
def load_filardo() -> _pd.DataFrame:
    """Filardo's US industrial production and leading index, monthly, 1948-02 to 1991-04.

    Returns
    -------
    DataFrame
        Growth rates in percent, under statsmodels' names: ``dlip`` of production, scaled down
        before 1960 to its later standard deviation, and ``dmdlleading`` of the composite index of
        leading indicators, less its mean.

    Notes
    -----
    Source: Filardo (1994) and Kim and Nelson (1999), as shipped in statsmodels.

    {example}
    """
    source = "Filardo (1994) and Kim and Nelson (1999), as shipped in statsmodels"
    return _series("filardo_monthly.csv", "MS", source)


@_with_example
def load_gdp() -> _pd.DataFrame:
    """US real GDP, quarterly levels, 1959Q1 to 2026Q2.

    Returns
    -------
    DataFrame
        The seasonally adjusted column ``GDP``.

    Notes
    -----
    Source: Bureau of Economic Analysis (GDPC1), vintage 2026-08.

    {example}
    """
    source = "Bureau of Economic Analysis (GDPC1), vintage 2026-08"
    return _series("us_gdp_quarterly.csv", "QS", source).rename(columns={"GDPC1": "GDP"})


@_with_example
def load_gnp() -> _pd.DataFrame:
    """Hamilton's US real GNP growth, quarterly, 1951Q2 to 1984Q4.

    Returns
    -------
    DataFrame
        The column ``rgnp_growth``, already a growth rate in percent.

    Notes
    -----
    Source: Hamilton (1989), as shipped in statsmodels.

    {example}
    """
    source = "Hamilton (1989), as shipped in statsmodels"
    return _series("hamilton_gnp_quarterly.csv", "QS", source)


@_with_example
def load_fedfunds() -> _pd.DataFrame:
    """The US federal funds rate, quarterly, 1954Q3 to 2010Q4.

    Returns
    -------
    DataFrame
        The column ``fedfunds``, in percent.

    Notes
    -----
    Source: Federal Reserve Board, as shipped in statsmodels.

    {example}
    """
    source = "Federal Reserve Board, as shipped in statsmodels"
    return _series("us_fedfunds_quarterly.csv", "QS", source)[["fedfunds"]]


@_with_example
def load_taylor() -> _pd.DataFrame:
    """The series of a Taylor rule for the US, quarterly, 1954Q3 to 2010Q4.

    Returns
    -------
    DataFrame
        In percent, under statsmodels' names: the federal funds rate ``fedfunds``, the output gap
        ``ogap``, and inflation over the year ``inf``, which starts in 1955Q3.

    Notes
    -----
    Source: US official statistics in Stata's example data ``usmacro``, as shipped in statsmodels.

    {example}
    """
    source = "US official statistics in Stata's example data usmacro, as shipped in statsmodels"
    return _series("us_fedfunds_quarterly.csv", "QS", source)


@_with_example
def load_nber(freq: str = "M", *, announced: bool = False) -> _pd.DataFrame:
    """US business-cycle turning points, 1857 to 2020.

    Parameters
    ----------
    freq : {"M", "Q"}
        The NBER's months, or its quarters, each given by its last month. The quarters are not
        always those of the months: the peak of February 2020 is that of 2019Q4. Scores and plots
        of quarterly data take the quarters, whichever table they are given.
    announced : bool
        Add ``peak_announced`` and ``trough_announced``, the days on which the dating committee
        made the turning points public. It began with the peak of 1980; earlier ones are NaT.

    Returns
    -------
    DataFrame
        Timestamps ``peak`` and ``trough``. A recession runs from the period after the peak
        through the trough.

    Notes
    -----
    Source: National Bureau of Economic Research (NBER).

    {example}
    """
    table = _chronology.official_table("NBER")
    if _checks.choice("freq", freq, ("M", "Q")) == "Q":
        table[_chronology.TURNS] = table[_chronology.QUARTERS]
    table.attrs["source"] = "National Bureau of Economic Research (NBER)"
    return table[_chronology.TURNS + _chronology.ANNOUNCED * _checks.flag("announced", announced)]


@_with_example
def load_cepr(*, announced: bool = False) -> _pd.DataFrame:
    """Euro-area business-cycle turning points, 1974 to 2020.

    Parameters
    ----------
    announced : bool
        Add ``peak_announced`` and ``trough_announced``, the days on which the dating committee
        made the turning points public. It dated those before 2000 in September 2003.

    Returns
    -------
    DataFrame
        Timestamps ``peak`` and ``trough``, each the last month of its quarter. A recession runs
        from the month after the peak through the trough.

    Notes
    -----
    Source: Centre for Economic Policy Research (CEPR).

    {example}
    """
    table = _chronology.official_table("CEPR")
    table.attrs["source"] = "Centre for Economic Policy Research (CEPR)"
    return table[_chronology.TURNS + _chronology.ANNOUNCED * _checks.flag("announced", announced)]


def recession_indicator(index: _Any, turning_points: _Any = None) -> _pd.Series:
    """Mark the periods from the one after each peak's through the trough's.

    Parameters
    ----------
    index : Index
        Dates or periods of any frequency. A recession that begins and ends within one period, as
        in the year 2020, marks that period.
    turning_points : {"NBER", "CEPR"} or DataFrame, optional
        A committee, or the columns ``peak`` and ``trough``; by default the NBER. A missing
        trough means that the recession has not ended, and a missing peak that it began earlier.
        On quarterly dates the NBER's months stand for its official quarters.

    Returns
    -------
    Series of bool
        True in recession, on `index`.

    Examples
    --------
    >>> import bpvar
    >>> marked = bpvar.datasets.recession_indicator(bpvar.datasets.load_gdp().index)
    >>> int(marked["2007":"2010"].sum())
    6
    """
    if isinstance(index, _pd.Series | _pd.DataFrame) and _spacing.is_dated(index.index):
        index = index.index
    dates = _parsing.parse_index(index, "index")
    table = "NBER" if turning_points is None else turning_points
    inside = _chronology.checked_chronology(table, dates).indicator(dates)
    return _pd.Series(inside, index=_pd.Index(index), name="recession")


def _series(name: str, freq: str, source: str) -> _pd.DataFrame:
    with (_files("bpvar") / "_csv" / name).open() as file:
        frame = _pd.read_csv(file, index_col="date", parse_dates=["date"]).astype(float)
    frame.index = _pd.DatetimeIndex(frame.index, freq=freq)
    frame.attrs["source"] = source
    return frame
