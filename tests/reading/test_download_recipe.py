"""The manual's download recipe, with made-up answers in place of the network."""

import io
import re
from pathlib import Path

import bpvar

PAGE = Path(__file__).parents[2] / "docs" / "data.md"
US = "observation_date,INDPRO\n" + "".join(f"2024-0{m}-01,10{m}.5\n" for m in range(1, 6))
EU = "DATAFLOW,LAST UPDATE,freq,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n" + "".join(
    f"ESTAT:STS_INPR_M(1.0),05/12/25 11:00:00,M,EA20,2024-0{m},9{m}.1,\n" for m in (2, 3)
)


def test_the_later_series_is_kept_whole_and_each_end_is_told(tmp_path, monkeypatch, capsys):
    def answer(url, timeout):
        assert timeout > 0
        return io.BytesIO((EU if "eurostat" in url else US).encode())

    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.S)
    namespace = {"bpvar": bpvar}
    exec(next(code for code in blocks if "urlopen" in code), namespace)
    namespace["urlopen"] = answer
    pair = namespace["download_pair"]()
    assert pair["US"].tolist() == [102.5, 103.5, 104.5, 105.5]
    assert pair["EU"].dropna().tolist() == [92.1, 93.1]
    assert capsys.readouterr().out == "US ends in 2024-05\nEU ends in 2024-03\n"
    assert bpvar.read_series("us_ea_ip.csv").equals(pair)
