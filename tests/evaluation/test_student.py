import pytest
from scipy import stats

from optinv.evaluation.intervals import student_quantile


@pytest.mark.parametrize("degrees", [1, 29.5, 30, 63, 1023])
@pytest.mark.parametrize("probability", [0.025, 0.6, 0.975, 0.999, 0.99999])
def test_the_series_is_students_quantile(degrees, probability):
    truth = stats.t.ppf(probability, degrees)
    assert student_quantile(degrees, probability) == pytest.approx(truth, rel=1e-6)
