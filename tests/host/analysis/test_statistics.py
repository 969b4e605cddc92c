import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.stats.multitest import multipletests
from statsmodels.stats.weightstats import DescrStatsW

from microbeat import analysis
from microbeat.analysis import NotEnoughDataError, Phase
from microbeat.errors import InputError
from tests.host.analysis.planted import beats_with_intervals, tones

RANDOM = np.random.default_rng(0)
TRUE = RANDOM.uniform(50, 100, 4000)
NOISE = RANDOM.standard_normal(4000)


def test_regression_recovers_a_planted_line():
    fit = analysis.regression(TRUE, 0.9 * TRUE + 4 + NOISE)
    assert (fit.slope, fit.intercept) == pytest.approx((0.9, 4), rel=0.05)


def test_bland_altman_recovers_planted_limits():
    found = analysis.bland_altman([*TRUE, np.nan], [*(TRUE + 2 + 0.5 * NOISE), 1])
    assert found.pairs == 4000
    assert (found.bias, found.lower_limit, found.upper_limit) == pytest.approx(
        (2, 1.02, 2.98), abs=0.04
    )
    assert found.within_limits_pct == pytest.approx(95, abs=1)
    assert found.fixed_bias_p < 1e-9 < 0.01 < found.proportional_bias_p
    assert analysis.bland_altman(TRUE, 1.1 * TRUE + NOISE).proportional_bias_p < 1e-9


def test_agreement_agrees_with_statsmodels():
    x, y = TRUE[:12], TRUE[:12] + 20 * NOISE[:12]
    fit, theirs = analysis.regression(x, y), sm.OLS(y, sm.add_constant(x)).fit()
    assert (fit.intercept, fit.slope, fit.r2, fit.p_value) == pytest.approx(
        (*theirs.params, theirs.rsquared, theirs.pvalues[1])
    )
    found, described = analysis.bland_altman(x, y), DescrStatsW(y - x, ddof=1)
    assert (found.bias, found.sd, found.fixed_bias_p) == pytest.approx(
        (described.mean, described.std, described.ttest_mean()[1])
    )
    trend = sm.OLS(y - x, sm.add_constant((x + y) / 2)).fit()
    assert found.proportional_bias_p == pytest.approx(trend.pvalues[1])


def test_equal_values_agree_and_have_no_test():
    found = analysis.bland_altman(TRUE, TRUE)
    assert (found.upper_limit, found.within_limits_pct, found.fixed_bias_p) == (0, 100, None)


def test_group_tests_on_a_planted_order():
    people = [{"a": k, "b": 2 * k + 1, "c": 3 * k + 2} for k in range(8)]
    assert analysis.friedman(people).statistic == pytest.approx(8 * 2)
    assert analysis.friedman(people).p_value == pytest.approx(np.exp(-8))
    for pair in analysis.wilcoxon_pairs(people):
        assert (pair.p_value, pair.bonferroni_p) == pytest.approx((2 / 2**8, 6 / 2**8))
        assert pair.median_difference > 0


def test_group_tests_agree_with_scipy_and_statsmodels_and_skip_incomplete_people():
    table = NOISE[:40].reshape(10, 4) + np.array([0, 0.3, 1, 2])
    people = [dict(zip("abcd", row, strict=True)) for row in table]
    people += [{"a": 1}, {**people[0], "b": None}, {**people[0], "c": NotEnoughDataError("none")}]
    assert analysis.friedman(people).p_value == stats.friedmanchisquare(*table.T).pvalue
    raw = [
        stats.wilcoxon(table[:, i], table[:, j]).pvalue for i in range(4) for j in range(i + 1, 4)
    ]
    found = [pair.bonferroni_p for pair in analysis.wilcoxon_pairs(people)]
    assert found == pytest.approx(multipletests(raw, method="bonferroni")[1])


def test_rounds_of_labelled_phases_feed_the_group_tests():
    sizes = {"shallow": 10, "usual": 30, "deep": 60}
    labels = [*sizes] * 6
    beats = beats_with_intervals(lambda t: tones((0.2, sizes[labels[int(t // 40) % 18]]))(t), 720)
    phases = [Phase(label, 40 * k, 40 * k + 40) for k, label in enumerate(labels)]
    rounds = analysis.by_phase(analysis.sdnn_ms, beats, phases)
    assert rounds == [pytest.approx({k: v / 2**0.5 for k, v in sizes.items()}, rel=0.05)] * 6
    assert analysis.friedman(rounds).p_value < 0.01


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda: analysis.bland_altman([1, 2], [1, 2]), "2 pairs"),
        (lambda: analysis.regression([1] * 9, range(9)), "reference values do not vary"),
        (lambda: analysis.friedman([{"a": 1, "b": 2}] * 9), "2 phases, 3 needed"),
        (lambda: analysis.friedman([{"a": 1, "b": 1, "c": 1}] * 9), "one value"),
        (lambda: analysis.wilcoxon_pairs([{"a": 1, "b": 2}] * 3), "3 people or rounds"),
    ],
)
def test_too_little_data_gives_the_reason(call, reason):
    with pytest.raises(NotEnoughDataError, match=reason):
        call()


def test_bad_arguments_are_named():
    with pytest.raises(InputError, match="equal length"):
        analysis.regression(range(9), range(8))
    with pytest.raises(InputError, match="'rest' must start"):
        Phase("rest", 60, 30)
