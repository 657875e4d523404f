"""The paper's figures, and the rules that judge its claims."""

import csv
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from experiments._studies.paper import claims as _claims
from experiments._studies.paper import claims_table, reproduce
from experiments._studies.paper import figures as _figures
from experiments._studies.paper import rules as _rules
from experiments._studies.paper.measure import mean_and_margin, measure
from experiments._studies.paper.settings import JUDGED_SNR_DB, SNR_DB, draw, standard_deviations
from relay import optimize

DRAWS = 3
FIGURE_2_GAINS = np.sqrt([10**2.6, 10**2.6, 10**1.4, 1, 10**1.8])
FIGURE_8_GAINS = [10, 10, 1, 1, 10]


def table(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    optimize("cof", np.ones(5), 0), optimize("af", np.ones(5), 0)  # or each worker would compile them
    out = tmp_path_factory.mktemp("paper") / "new"
    return out, reproduce(out, draws=DRAWS, seed=5, workers=2, progress=False)


@pytest.fixture(scope="module")
def readings():
    with ThreadPoolExecutor(1) as pool:
        mean = measure(pool, lambda figure: draw(figure, DRAWS, 5), progress=False)
        return mean, measure(pool, standard_deviations, progress=False)


def claim(rows, figure, words):
    (row,) = (row for row in rows if row["figure"] == figure and row["claim"].startswith(words))
    return row


@pytest.mark.slow
def test_each_figure_is_written_with_its_data(run):
    out, claims = run
    for number in range(2, 9):
        assert (out / f"figure{number}.png").read_bytes().startswith(b"\x89PNG")
        assert (out / f"figure{number}.pdf").read_bytes().startswith(b"%PDF")
        rows = table(out / f"figure{number}.csv")
        assert all(float(r["rate_low"]) <= float(r["rate"]) <= float(r["rate_high"]) for r in rows)
        axis = "iteration" if number == 8 else "snr_db"
        assert list(rows[0]) == ["curve", axis, "rate", "rate_low", "rate_high", "draws", "rate_fixed"]
    assert {row["figure"] for row in claims} == set(range(2, 9))


def test_the_claims_file_opens_with_its_four_columns_and_holds_the_rows(run):
    out, claims = run
    written = table(out / "claims.csv")
    assert list(written[0])[:4] == list(claims[0])[:4] == ["figure", "claim", "holds", "evidence"]
    assert written == [{key: "" if v is None else str(v) for key, v in row.items()} for row in claims]


def test_the_distance_from_the_optimum_is_a_measurement_and_no_claim(run):
    out, claims = run
    assert not any("optimum" in row["claim"] for row in claims)
    rows = {(r["scheme"], r["figure"], r["snr_db"]): r for r in table(out / "algorithms.csv")}
    for scheme, name in ("cof", "Algorithm A"), ("cod", "Algorithm B"):
        row = rows[scheme, "8", "15.0"]
        for suffix, gains in ("", draw(8, DRAWS, 5)), ("_fixed", FIGURE_8_GAINS):
            found, best = optimize(scheme, gains, 15, method="paper"), optimize(scheme, gains, 15)
            expected = {
                "full_power": optimize(scheme, gains, 15, power="full").rate,
                "paper": found.rate,
                "exact": best.rate,
                "gap": best.rate - found.rate,
                "iterations": found.iterations,
            }
            for column, values in expected.items():
                assert float(row[column + suffix]) == pytest.approx(np.mean(values), abs=1e-7)
        note = claim(claims, 8, name)["note"]
        assert f"is {float(row['gap']):.4f} +/- {float(row['gap_high']) - float(row['gap']):.4f}" in note
        assert f"{float(row['gap_fixed']):.4f} bit with fixed gains" in note


def test_a_curve_is_the_mean_over_draws_shared_by_all_schemes_and_snrs(run):
    gains = draw(6, DRAWS, 5)
    rows = table(run[0] / "figure6.csv")
    assert len(rows) == 4 * len(SNR_DB)
    for row in rows:
        scheme, _, full = row["curve"].partition(" ")
        rates = optimize(scheme, gains, float(row["snr_db"]), power="full" if full else "optimal").rate
        assert float(row["rate"]) == pytest.approx(rates.mean(), abs=1e-12)


def test_the_second_reading_has_gains_equal_to_the_standard_deviations(run):
    for row in table(run[0] / "figure2.csv"):
        rate = optimize(row["curve"], FIGURE_2_GAINS, float(row["snr_db"])).rate
        assert float(row["rate_fixed"]) == pytest.approx(rate, abs=1e-7)
    # In Figure 7 the relay's link has gain 1, and it alone limits cof up to 28 dB.
    rates = [float(row["rate_fixed"]) for row in table(run[0] / "figure7.csv") if row["curve"] == "cof"]
    np.testing.assert_allclose(rates[:-1], np.log2(1 + 10 ** (SNR_DB[:-1] / 10)) / 4, atol=1e-9)


def test_fixed_gains_reproduce_every_claim_on_figure_2(run):
    rows = [row for row in run[1] if row["figure"] == 2]
    assert [(row["holds_fixed"], row["holds"]) for row in rows] == [(True, True)] * 8
    evidence = claim(rows, 2, "cof is above af")["evidence_fixed"]
    assert evidence.startswith("above at 0 to 2 dB, below at 4 to 30 dB")


def test_with_fixed_gains_algorithm_a_meets_the_exhaustive_search_in_three_iterations(run):
    rates = {(r["curve"], r["iteration"]): float(r["rate_fixed"]) for r in table(run[0] / "figure8.csv")}
    goal = rates["exhaustive integer search", "3"]
    assert rates["Algorithm A", "1"] < goal - 0.1
    assert rates["Algorithm A", "3"] == pytest.approx(goal, abs=1e-6)
    assert claim(run[1], 8, "Algorithm A")["holds_fixed"] is True


def test_fixed_gains_leave_three_claims_unreproduced(run):
    assert [(row["figure"], row["claim"]) for row in run[1] if not row["holds_fixed"]] == [
        (3, "cof is above df"),
        (5, "st-cod is above cof"),
        (8, "Algorithm B converges in three iterations too"),
    ]


@pytest.mark.parametrize(("snr_db", "holds"), [(-10, True), (-2, True), (0, False), (30, False)])
def test_claims_are_judged_from_0_to_30_db(readings, snr_db, holds):
    fixed = readings[1]
    af = fixed.curves[2]["af"] + (snr_db == SNR_DB)[:, None]
    raised = fixed._replace(curves=fixed.curves | {2: fixed.curves[2] | {"af": af}})
    row = claim(_claims.judge(raised, fixed), 2, "cod is above af")
    assert (row["holds_mean"], row["holds_fixed"], row["holds"]) == (holds, True, True)


@pytest.mark.parametrize("size", [0.001, 1.0, -0.001])
def test_a_word_on_size_is_judged_by_its_direction_and_the_size_is_reported(readings, size):
    fixed = readings[1]
    curves = {figure: dict(named) for figure, named in fixed.curves.items()}
    curves[3]["af"] = curves[3]["cof"] + size
    for figure, scheme in (6, "cof"), (6, "cod"), (7, "cod"):
        curves[figure][scheme] = curves[figure][scheme + " at full power"] + size
    curves[2]["cf"] = curves[2]["cod"] + size
    data = fixed._replace(curves=curves)
    words = ("slightly", "a little", "significantly")
    rows = [row for row in _claims.judge(data, data) if any(word in row["claim"] for word in words)]
    verdict = "direction reproduced under both readings" if size > 0 else "not reproduced"
    assert [row["verdict"] for row in rows] == [verdict] * 5
    assert all(f"{size:.4f} bit" in row["evidence"] for row in rows)


def test_a_verdict_that_needs_a_tolerance_says_that_it_is_ours(run):
    for figure, words in (3, "cod is as good as cf"), (8, "Algorithm A"), (8, "Algorithm B"):
        assert "0.01 bit is ours" in claim(run[1], figure, words)["note"]


@pytest.mark.parametrize(
    ("mean", "fixed", "holds", "words"),
    [
        (True, True, True, "reproduced under both readings"),
        (True, False, True, "reproduced in the mean over draws"),
        (False, True, True, "reproduced with fixed gains"),
        (None, True, True, "reproduced with fixed gains"),
        (None, False, None, "too close to call"),
        (False, False, False, "not reproduced"),
    ],
)
def test_a_claim_holds_if_either_reading_reproduces_it(mean, fixed, holds, words):
    assert _claims.either(mean, fixed) == (holds, words)


def test_the_printed_table_gives_each_reading_and_counts_the_verdicts():
    findings = [(False, True), (True, True), (None, False), (False, False), (False, False), (True, False)]
    rows = [
        _claims._row(2, f"claim {i}", _rules.Finding(mean, "drawn"), _rules.Finding(fixed, "set"), "n" * i)
        for i, (mean, fixed) in enumerate(findings)
    ]
    text = claims_table(rows)
    assert (
        "Figure 2, claim 0: reproduced with fixed gains\n"
        "    mean over draws, not reproduced: drawn\n"
        "    fixed gains, reproduced: set\n"
        "Figure 2, claim 1"
    ) in text
    assert "too close to call: drawn\n    fixed gains, not reproduced: set\n    note: nn\n" in text
    assert text.endswith("3 reproduced under at least one reading, 1 too close to call, 2 not reproduced.\n")


def test_the_printed_table_calls_no_claim_wrong(run):
    text = claims_table(run[1]).lower()
    assert "not reproduced" in text
    assert not any(word in text for word in ("false", "fail", "not hold"))


@pytest.mark.parametrize("number", [2, 6, 8])
def test_the_panels_draw_the_columns_of_their_table(readings, number):
    if number == 8:
        figure, rows = _figures.convergence_figure(*readings)
    else:
        figure, rows = _figures.rate_figure(number, *readings)
    panels = zip(figure.axes, ("mean", "fixed"), ("rate", "rate_fixed"), strict=True)
    for panel, title, column in panels:
        assert panel.get_title().startswith(title)
        assert [y for line in panel.lines for y in line.get_ydata()] == [row[column] for row in rows]
    assert [line.get_label() for line in figure.axes[0].lines for _ in line.get_ydata()] == [
        row["curve"] for row in rows
    ]


def test_the_results_do_not_depend_on_the_workers(run, readings):
    assert _claims.judge(*readings) == run[1]


def test_the_exhaustive_search_ends_where_algorithm_a_does(readings):
    for data in readings:
        np.testing.assert_allclose(data.exhaustive, data.trials["cof", 8, 15.0].final, atol=1e-9)


def test_progress_goes_to_standard_error(capsys):
    with ThreadPoolExecutor(1) as pool:
        measure(pool, standard_deviations, progress=True)
    printed = capsys.readouterr()
    assert not printed.out and "100%" in printed.err


def test_the_draws_have_the_variances_of_the_caption():
    variances = 10 * np.log10(draw(4, 20_000, 0).var(axis=0))  # one standard error is 0.043 dB
    np.testing.assert_allclose(variances, [30, 18, 26, 0, 15], atol=0.2)


def test_the_interval_is_students():
    mean, margin = mean_and_margin(np.array([1.0, 2.0, 3.0]))
    assert (mean, margin) == (2, pytest.approx(4.3027 / 3**0.5, abs=1e-4))


RISING = (JUDGED_SNR_DB - 10) / 100


@pytest.mark.parametrize(
    ("rule", "shown", "ruled_out", "close"),
    [
        (_rules.above, 0.05, RISING, 0.001),
        (_rules.below, -0.05, RISING, -0.001),
        (_rules.above_somewhere, -RISING, -0.05, 0.001),
        (_rules.above_at_the_top, RISING, -RISING, 0.001),
        (_rules.level_with, -0.005, -0.02, 0.009),
        (_rules.widening, RISING, abs(RISING), RISING / 100),
        (_rules.steeper, abs(RISING), -RISING, RISING / 100),
    ],
)
def test_a_claim_holds_only_beyond_the_sampling_error(rule, shown, ruled_out, close):
    noise = np.random.default_rng(0).normal(0, 0.01, (len(JUDGED_SNR_DB), 100))
    noise -= noise.mean(axis=1, keepdims=True)  # the margin is about 0.003
    means = [np.reshape(mean, (-1, 1)) + np.zeros((len(noise), 1)) for mean in (shown, ruled_out, close)]
    assert [rule(mean + noise).holds for mean in means] == [True, False, None]
    assert [rule(mean).holds for mean in means] == [True, False, True]  # fixed gains have no sampling error


def test_rounding_puts_no_curve_above_another():
    rounding = np.full((len(JUDGED_SNR_DB), 1), 1e-12)
    assert _rules.above_somewhere(rounding).holds is False
    assert _rules.above(-rounding).evidence.startswith("above at no SNR; difference from 0.0000 bit")


def test_the_evidence_says_where():
    difference = np.outer(np.where((JUDGED_SNR_DB <= 4) | (JUDGED_SNR_DB == 10), 1, -1), [1.0, 1.0])
    assert _rules.above(difference)[1].startswith("above at 0 to 4, 10 dB, below at 6 to 8, 12 to 30 dB")
    assert _rules.below(difference)[1].startswith("below at 6 to 8, 12 to 30 dB, above at 0 to 4, 10 dB")


def test_one_slow_draw_does_not_rule_out_convergence_of_the_mean():
    gap = np.r_[0.05, np.zeros(99)]
    assert _rules.closes(gap).holds is True and "99.0% of 100 draws" in _rules.closes(gap).evidence
    assert _rules.closes(gap + 0.02).holds is False


@pytest.mark.parametrize(
    "options", [{"draws": 1}, {"draws": 10**6}, {"draws": 2.5}, {"seed": -1}, {"workers": 0}]
)
def test_bad_options_are_refused_before_anything_is_written(options, tmp_path):
    with pytest.raises((ValueError, TypeError), match=next(iter(options))):
        reproduce(tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()
