"""Reading a float as the number that its writer meant, so that constraints need no tolerance."""

from decimal import Decimal
from fractions import Fraction
from numbers import Rational

from ipmatch.market.weights import Exact, exact_number

# A float that prints with more digits than this has come out of a calculation.
_MAX_WRITTEN_DIGITS = 14
# It then stands for a decimal of so many digits, or for a fraction with so small a denominator.
_ROUNDED_DIGITS = 12
_MAX_DENOMINATOR = 10**4
# But only if it differs from that by no more than this, relative to its size.
_NOISE = 2e-13


def intended_number(number: object, noun: str, owner: object) -> Exact:
    """The number without the noise of floating point: 0.1 + 0.2 is 0.3, and 1 / 3 is a third.

    Raises InputError as `exact_number` does.
    """
    exact = exact_number(number, noun, owner)
    if exact.denominator == 1:
        return int(exact)
    if isinstance(number, Rational | Decimal):
        return exact
    if len(Decimal(str(number)).as_tuple().digits) <= _MAX_WRITTEN_DIGITS:
        return exact
    decimal = Fraction(f"{float(exact):.{_ROUNDED_DIGITS}g}")
    fraction = Fraction(exact).limit_denominator(_MAX_DENOMINATOR)
    nearer = decimal if abs(decimal - exact) <= abs(fraction - exact) else fraction
    return nearer if abs(nearer / exact - 1) <= _NOISE else exact
