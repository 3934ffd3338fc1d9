"""Creates instances of the HiGHS solver."""

import highspy


def new_highs(**options: bool | float | str) -> highspy.Highs:
    """Return a solver that is silent and uses one thread, unless `options` say otherwise."""
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, value in ({"output_flag": False, "threads": 1} | options).items():
        highs.setOptionValue(name, value)
    return highs
