"""The normal distribution's tail, in a form that neither underflows nor stops a loop from vectorising."""

import math

from heston_xl.numerics.elementary import polynomial
from heston_xl.numerics.jit import inlined

LOG_ROOT_TWO_PI = 0.5 * math.log(2.0 * math.pi)

# (z + 2)·mills(z) in powers of t = (z - 4)/(z + 6), from mpmath's `chebyfit` on [-1, 1] at 50 digits.
_MILLS = (
    1.419914297481364, -0.8369042716098324, 0.7512017529738544, -0.5343360265657887,
    0.2648205592181417, -0.035882452088433776, -0.09400396166988798, 0.12322234252526583,
    -0.0915306984205083, 0.04568931847220057, -0.013642330337431506, 0.0002719971424111712,
    0.0018525818847849522, -0.0007025871550113664, -7.452290422131062e-05, 0.00013333464895172437,
    -1.6493790900721233e-05, -2.019638231693093e-05, 5.821184682449166e-06, 3.070845360050539e-06,
    -1.316103019237154e-06, -5.145531090365655e-07, 2.5044973718330457e-07, 9.183087056309579e-08,
    -3.7229433253958237e-08, -1.4232534713811735e-08, 3.114684928225674e-09, 1.2701197635125879e-09,
)  # fmt: skip
# For Intel's processors the compiler does not unroll a sum of all 28 terms, and then cannot vectorise its callers.
_FIRST_14_TERMS, _LAST_14_TERMS = _MILLS[:14], _MILLS[14:]


@inlined
def mills(z: float) -> float:
    """Mills' ratio N(-z)/n(z), for z of -1 or more."""
    t = (z - 4.0) / (z + 6.0)
    return (polynomial(_FIRST_14_TERMS, t) + t**14 * polynomial(_LAST_14_TERMS, t)) / (z + 2.0)
