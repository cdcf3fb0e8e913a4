"""Compare a value with the truth by its stated error, and hold that error to a limit too.

Without the limit, any answer passes that admits to a large enough error.
"""

import numpy as np


def assert_within_error(value, truth, error, *, at_most, slack=0.0):
    """`value` is within `error` of `truth`, and `error` is `at_most`; all arguments broadcast.

    `slack` is the uncertainty of `truth` itself.
    """
    gap = np.abs(np.subtract(value, truth))
    assert np.all(gap <= np.add(error, slack)), f"a gap of {gap}, for an error of {error}"
    assert np.all(np.less_equal(error, at_most)), f"an error of {error}, for at most {at_most}"


def assert_within_noise(share, truth, standard_error, *, paths, deviations=4.0, slack=0.0):
    """A `share` of simulated `paths` is within so many `deviations` of `truth`.

    The standard error must be one that a share can have: it is largest for a share of a half.
    """
    error, largest = deviations * np.asarray(standard_error), deviations * 0.5 / np.sqrt(paths)
    assert_within_error(share, truth, error, at_most=largest * (1 + 1e-12), slack=slack)
