"""Student's quantile against SciPy's."""

import numpy as np
import pytest
from scipy.special import stdtrit

from emulator.metrics.student import student_quantile


@pytest.mark.parametrize("confidence", [0.5, 0.95, 0.99])
def test_it_agrees_with_scipy(confidence):
    freedom = np.array([*range(1, 40), 99, 100, 1999, 2000, 2001, 10**4, 10**7, np.nan])
    expected = stdtrit(freedom, (1 + confidence) / 2)
    np.testing.assert_allclose(student_quantile(freedom, confidence), expected, rtol=1e-9)
