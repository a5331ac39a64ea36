"""Arrays and frames of any type give what the same CSV gives."""

import datetime

import numpy as np
import pandas as pd
import pytest

import wearout

pytestmark = pytest.mark.filterwarnings("ignore::wearout.WearoutWarning")
GAPS = np.array([30, 14, 25, 9, 16, 6])
SPANS = GAPS.astype("timedelta64[D]")
DATES = np.datetime64("2021-01-01") + np.concatenate([[0], GAPS.cumsum()]).astype("timedelta64[D]")


def mean(log, **options):
    return wearout.fit(log, process="renewal", law="exponential", **options).fits[0].parameters.mean.value


@pytest.mark.parametrize(
    "log",
    [
        *(DATES.astype(f"datetime64[{unit}]") for unit in ["D", "h", "s", "ns"]),
        *(SPANS.astype(f"timedelta64[{unit}]") for unit in ["D", "h", "s", "ns"]),
        *(GAPS.astype(kind) for kind in ["u1", "f2", "f4", "g", "S", "U", "O"]),
        list(DATES.astype("datetime64[ns]")),
        list(SPANS.astype("timedelta64[ns]")),
        {"date": DATES.astype("datetime64[ns]")},
        [datetime.timedelta(days=int(gap)) for gap in GAPS],
        np.rec.fromarrays([DATES.astype("datetime64[ns]"), ["a"] * 7], names="date,pump"),
        pd.DatetimeIndex(DATES),
        pd.TimedeltaIndex(SPANS),
        pd.Series(SPANS),
        pd.Series(DATES).dt.tz_localize("UTC").dt.tz_convert("Europe/Paris"),
        pd.Series(DATES).dt.to_period("D"),
        pd.Series(GAPS, dtype="Int64"),
        pd.array(GAPS, dtype="Float32"),
        pd.Categorical(GAPS),
        pd.DataFrame(GAPS),
        pd.DataFrame({"gap": SPANS, "failed": [True] * 6}),
        pd.DataFrame({"note": list("abcdefg")}, index=pd.DatetimeIndex(DATES)),
    ],
)
def test_every_type_gives_the_mean_gap(log):
    assert mean(log) == pytest.approx(100 / 6)


def test_a_date_can_be_a_keyword():
    assert mean(DATES[1:], start=DATES[0].astype("datetime64[ns]")) == pytest.approx(100 / 6)


def test_a_short_float_keeps_its_own_digits():
    table = {"N": np.array([14]), "cost": np.array([3.23], dtype="float32")}
    rows = wearout.validate("extreme-shock", table=table, cycles=200).to_dict()[0]["rows"]
    assert [(row["printed"], row["verdict"]) for row in rows if row["n"] == 14] == [(3.23, "agrees")]
