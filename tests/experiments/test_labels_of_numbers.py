"""Every number says what it is, and a scheme that cannot be rated does not cost the others their rows."""

import math
import warnings

import numpy as np
import pytest
from support import GAINS, GAINS_OPTION, QUIET, printed

import channel
import experiments
import lattice
import relay

FADING = channel.Fading(26, 26, 14, 0, 18)


@pytest.mark.parametrize(
    "command",
    [
        "rates --scheme cof --gains 1+1j,1,1,2,1.5 --snr 10",
        "outage --fading 0,0,0,0,0 --law complex --rate 1 --snr 10 --draws 10",
        "ber --gains 1+1j,1,1,2,1.5 --snr 10 --max-frames 10",
        "throughput --gains 1+1j,1,1,2,1.5 --snr 20 --max-frames 10",
    ],
)
def test_rates_are_said_to_be_per_real_channel_use(command, capsys):
    table = printed(f"{command} --workers 1 --quiet")
    assert "per real channel use" in table
    assert "A complex channel use is two real ones" in table
    with pytest.raises(SystemExit):
        experiments._cli.parser.build_parser().parse_args([command.split()[0], "--help"])
    text = " ".join(capsys.readouterr().out.split())
    assert "per real channel use" in text
    assert "per channel use" not in text


@pytest.mark.parametrize("gains", [GAINS, FADING])
def test_sum_rates_have_one_unit_in_rows_tables_and_figures(gains, tmp_path):
    cof, af = experiments.rates(["cof", "af"], gains, 20, objective="sum", out=tmp_path, **QUIET)
    (alone,) = experiments.rates("cof", gains, 20, **QUIET)
    assert cof["rate"] == alone["rate"]
    assert (cof["sum_rate"], af["sum_rate"]) == (2 * cof["rate"], af["rate"])
    (axes,) = experiments.figure([alone, af]).axes
    assert axes.get_ylabel() == "Sum rate (bits per real channel use)"
    assert [bars[0].get_ydata()[0] for bars in axes.containers] == [cof["sum_rate"], af["sum_rate"]]
    with pytest.raises(ValueError, match="draw sum_rate"):
        experiments.figure([cof, af], y="rate")
    if gains is FADING:
        assert [row["sum_rate"] for row in experiments.load(tmp_path)] == [cof["sum_rate"], af["sum_rate"]]


def test_the_table_of_sum_rates_shows_twice_the_rate_of_a_scheme_with_equations():
    table = printed(f"rates --scheme cof,af --objective sum {GAINS_OPTION} --snr 20 --quiet")
    assert f"{2 * relay.optimize('cof', GAINS, 20).rate:.4f}" in table
    assert table.count("SNR  sum rate") == 2


@pytest.mark.parametrize(
    "options",
    [{"code": lattice.nested("Z", 4)}, {"objective": "sum"}, {"receiver": "lattice"}, {"k": (1, 1)}],
)
@pytest.mark.parametrize("members", [("af", "cof"), ("tdma", "cod"), ("df", "cf", "cof")])
def test_a_selection_has_the_rate_of_its_best_member_whatever_the_options(members, options):
    gains = FADING.draw(np.random.default_rng(0), 20)
    rows = experiments.rates(["+".join(members), *members], gains, 10, **options, **QUIET)
    rates = [row.get("sum_rate", row["rate"]) for row in rows]
    for channel_number in range(20):
        selection, *alone = rates[channel_number::20]
        assert selection == pytest.approx(max(alone), abs=1e-12)


def test_an_outage_above_the_error_rate_is_said_to_be_no_lower_bound():
    where = "--scheme df --fading 25,25,10,-30,0 --law rayleigh --snr 25 --workers 1 --quiet"
    table = printed(f"ber {where} --lattice E8x6 --max-frames 1000")
    assert "no lower bound for df" in table
    assert "no lower bound" not in printed(f"ber {where.replace('df', 'af')} --max-frames 1000")
    fading = channel.Fading(25, 25, 10, -30, 0, law="rayleigh")
    (row,) = experiments.ber("df", lattice.nested("E8^6", 4), fading, 25, max_frames=1000, **QUIET)
    (own,) = experiments.outage("df", fading, 25, 1, receiver="lattice", draws=1000, **QUIET)
    assert own["outage"] < row["fer"] < row["outage"]


def test_each_row_of_a_sweep_shows_its_own_threshold():
    table = printed(f"ber {GAINS_OPTION} --snr 16 --sweep rd=0.2,0.5 --max-frames 10 --workers 1 --quiet")
    assert "reaches the code's at" not in table
    for gain in (0.2, 0.5):  # the relay's link is the bottleneck: 1 = log2(1 + snr gain²) / 4
        assert f" {10 * math.log10(15 / gain**2):.2f} " in table


def test_lucky_guesses_in_the_throughput_are_pointed_out():
    options = {"q": 2, "knowledge": "receivers", "max_frames": 2000, **QUIET}
    with pytest.warns(UserWarning, match=r"lucky guesses.*guessing alone gives 0\.125 bit"):
        (row,) = experiments.throughput("cof", "Z", GAINS, -60, **options)
    assert row["throughput"] > row["cutset"]
    with warnings.catch_warnings(action="error"):
        experiments.throughput("cof", ["Z24", "E8"], GAINS, [-60, 20], **options | {"q": 4})


def test_gap_leaves_out_a_scheme_that_never_reaches_the_rate():
    code, gains = lattice.nested("E8", 4), [1, 1, 1, 2.4, 0]
    with pytest.warns(UserWarning, match="cof with E8/4E8 is left out: .* never reaches"):
        (row,) = experiments.gap(["cof", "direct"], code, gains, 0.2, max_errors=20, **QUIET)
    assert row == experiments.gap("direct", code, gains, 0.2, max_errors=20, **QUIET)[0]


def test_gap_leaves_out_a_scheme_that_never_reaches_the_target():
    class Deaf(relay.Scheme):
        analytic = "cof"

        def plan(self, setup, choice): ...

        def deliver(self, modem, heard):
            return relay.Delivery([0 * heard.at_relay.astype(int)] * 2)

    with pytest.warns(UserWarning, match="Deaf with E8/4E8 is left out: .* does not cross"):
        rows = experiments.gap([Deaf, "cof"], lattice.nested("E8", 4), GAINS, 0.2, max_errors=20, **QUIET)
    assert [row["scheme"] for row in rows] == ["cof"]


def test_schemes_without_a_lattice_receiver_keep_their_rates():
    rows = experiments.rates(["tdma", "cutset"], GAINS, 20, receiver="lattice", **QUIET)
    assert rows == experiments.rates(["tdma", "cutset"], GAINS, 20, **QUIET)


@pytest.mark.parametrize(("study", "target"), [("outage", (1,)), ("rates", ())])
def test_a_refused_scheme_is_left_out_unless_it_is_the_only_one(study, target):
    options = {"knowledge": "receivers", "draws": 10, **QUIET}
    with pytest.warns(UserWarning, match=r"df\+direct is left out"):
        rows = getattr(experiments, study)(["df+direct", "af"], FADING, 10, *target, **options)
    assert [row["scheme"] for row in rows] == ["af"]
    with pytest.raises(ValueError, match="knowledge 'all'"):
        getattr(experiments, study)("df+direct", FADING, 10, *target, **options)


class OwnChoice(type(relay.get_scheme("cof"))):
    def choose(self, setup):
        return setup.best("cof")


@pytest.mark.parametrize(
    ("scheme", "shaping", "used"), [("cof", None, "errors"), ("cof", "Z", "rate"), (OwnChoice, None, "rate")]
)
def test_the_column_design_says_what_was_used(scheme, shaping, used):
    code, options = lattice.nested("E8", 4, shaping=shaping), {"max_frames": 10, **QUIET}
    with warnings.catch_warnings(action="error"):
        rows = experiments.ber(scheme, code, GAINS, 20, **options)
        rows += experiments.throughput(scheme, "E8", GAINS, [0, 20], q=4, shaping=shaping, **options)
        rows += experiments.gap(scheme, code, GAINS, 0.3, max_errors=20, **QUIET)
    assert {row["design"] for row in rows} == {used}
    if used == "rate":
        with pytest.warns(UserWarning, match="no checked prediction"):
            experiments.ber(scheme, code, GAINS, 20, design="errors", **options)


def test_the_receivers_rate_and_outage_of_binning_have_an_integer_ratio():
    gains, options = [36, 17, 3.2, 1.2, 1.2], {"power": "full", **QUIET}
    (row,) = experiments.ber("cof-bin", lattice.nested("E8", 2), gains, 0, max_frames=10, **options)
    assert (row["bound"], row["receiver_bound"]) == pytest.approx((0.614, 0.322), abs=1e-3)
    for scheme in ("cof-bin", "cof-bin+cof"):
        outages = [
            experiments.outage(scheme, [gains], 0, 0.5, receiver=receiver, draws=8, **options)[0]["outage"]
            for receiver in ("paper", "lattice")
        ]
        assert outages == [0, 1]


def test_rerun_says_why_a_corrected_point_has_another_name(tmp_path, monkeypatch):
    with monkeypatch.context() as earlier:
        earlier.setattr("relay._rates.analysis.Analysis.revision", None)
        code = lattice.nested("Z", 4)
        experiments.rates("af+cof", FADING, 10, code=code, draws=10, out=tmp_path / "old", **QUIET)
    with pytest.warns(UserWarning) as caught:
        experiments.rerun(tmp_path / "old", tmp_path / "new", **QUIET)
    assert any("each member's rate as that member has it alone" in str(one.message) for one in caught)


def test_a_simulation_leaves_out_a_scheme_that_the_rules_refuse():
    options = {"knowledge": "receivers", "max_frames": 10, **QUIET}
    with pytest.warns(UserWarning, match=r"df\+direct is left out"):
        rows = experiments.ber(["df+direct", "af"], lattice.nested("E8", 4), FADING, 10, **options)
        rows += experiments.throughput(["df+direct", "af"], "E8", FADING, 10, q=4, **options)
    assert [row["scheme"] for row in rows] == ["af", "af"]
