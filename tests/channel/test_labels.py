"""Labelled gains and power limits are read by their labels."""

import collections
import itertools

import numpy as np
import pytest

import channel
import experiments
import relay
from channel._gains import LINKS, as_gains, as_limits

pd = pytest.importorskip("pandas")
pytestmark = pytest.mark.filterwarnings("error::UserWarning")

GAINS = [1, 1, 1, 2, 1.5]
TABLE = np.arange(1.0, 26).reshape(5, 5)
FRAME = pd.DataFrame(TABLE, columns=LINKS)
MIXED = FRAME[["rd", "ad", "ar", "bd", "br"]].assign(site="roof", good=True)


def test_a_frame_in_another_order_gives_the_rate_of_its_gains():
    frame = pd.DataFrame([[1.5, 1, 1, 1, 2]], columns=["rd", "ar", "br", "ad", "bd"])
    assert relay.optimize("cof", frame, 15).rate == pytest.approx([1.2480], abs=5e-5)
    assert experiments.rates("cof", frame, 15, progress=False)[0]["rate"] == pytest.approx(1.2480, abs=5e-5)
    assert experiments.rates("af", frame.iloc[0], 15) == experiments.rates("af", GAINS, 15)
    heard = channel.second_slot(frame, [[1e6]], np.random.default_rng(0))
    assert heard.item() == pytest.approx(1.5e6, abs=5)


def test_every_order_of_columns_gives_the_same_table():
    for order in itertools.permutations(LINKS):
        assert np.array_equal(as_gains(FRAME[list(order)]), TABLE)


@pytest.mark.parametrize(
    "labelled",
    [
        MIXED,
        MIXED.rename(columns=lambda name: f"h_{name}"),
        MIXED.rename(columns=lambda name: f" $H_{{{name.upper()}}}$"),
        MIXED.convert_dtypes(),
        MIXED.astype(object),
        MIXED.T,
        MIXED.to_records(),
        list(MIXED.to_records()),
        list(MIXED.itertuples()),
        [row for _, row in MIXED.iterrows()],
        pd.DataFrame(TABLE),
        pd.DataFrame(TABLE, columns=list("01234")),
    ],
)
def test_each_kind_of_labelled_table(labelled):
    assert np.array_equal(as_gains(labelled), TABLE)


@pytest.mark.parametrize("labels", [list("vwxyz"), [4, 0, 1, 2, 3], ["ar", "br", "ad", "bd", "relay"]])
def test_other_labels_are_read_by_position_with_a_warning(labels):
    with pytest.warns(UserWarning, match="by position"):
        assert np.array_equal(as_gains(pd.DataFrame(TABLE, columns=labels)), TABLE)


@pytest.mark.parametrize(
    ("labelled", "cause"),
    [
        (MIXED.drop(columns="bd"), "no label bd"),
        (FRAME.set_axis(["relay", "ar", "br", "ad", "bd"], axis=1), "no label rd"),
        (FRAME.assign(h_ar=1.0), "both give ar"),
        (FRAME.assign(ad=np.nan), "'ad' must be finite"),
        (FRAME.assign(ad=True), "'ad' must be real"),
        (FRAME.assign(ad="1"), "'ad' must be real"),
    ],
)
def test_bad_labelled_data_is_refused_with_its_cause(labelled, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        as_gains(labelled)


def test_power_limits_are_read_by_their_labels():
    assert as_limits(pd.Series({"r": 3, "a": 1, "b": 2})).tolist() == [1, 2, 3]
    assert as_limits(pd.DataFrame({"P_r": [3], "P_b": [2], "P_a": [1]})).tolist() == [[1, 2, 3]]
    assert as_limits(collections.namedtuple("Limits", "b r a")(2, 3, 1)).tolist() == [1, 2, 3]
