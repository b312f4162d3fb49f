"""Random linear constraints over pairs, and what they say of a matching by plain arithmetic."""

from fractions import Fraction
from typing import NamedTuple


class Linear(NamedTuple):
    terms: dict
    lower: object
    upper: object

    def holds(self, matching):
        total = total_of(self.terms, matching)
        return (self.lower is None or self.lower <= total) and (
            self.upper is None or total <= self.upper
        )

    def add_to(self, model):
        """Fractions are handed over as floats, as a user would write them."""
        terms = {pair: _as_written(number) for pair, number in self.terms.items()}
        return model.add_constraint(
            terms, lower=_as_written(self.lower), upper=_as_written(self.upper)
        )


def _as_written(number):
    return float(number) if isinstance(number, Fraction) else number


def total_of(terms, matching):
    return sum(number for pair, number in terms.items() if pair in matching)


def draw_terms(rng, pairs):
    shape = rng.choice(["few", "few", "agent", "agent", "many"])
    if shape == "agent":
        end = rng.randrange(2)
        agent = rng.choice(pairs)[end]
        own = [pair for pair in pairs if pair[end] == agent]
        chosen = own[: rng.choice([1, 2, len(own)])]
    else:
        most = 4 if shape == "few" else len(pairs)
        chosen = rng.sample(pairs, rng.randint(1, min(most, len(pairs))))
    numbers = rng.choice(
        [[1], [1], [1], [1, -1], [-3, -1, 0, 2, 5], [Fraction(1, 3), Fraction(-7, 10), 2]]
    )
    return {pair: rng.choice(numbers) for pair in chosen}


def draw_constraint(rng, pairs, witness, rival=None):
    """The witness mostly meets it exactly. The rival, if one is given, mostly breaks it."""
    offset = rng.choice([0] * 20 + [1, -1, Fraction(1, 2)])
    for _ in range(20):
        terms = draw_terms(rng, pairs)
        total = total_of(terms, witness) + offset
        lower, upper = rng.choice(
            [(total, None), (None, total), (total, total), (total - 1, total)]
        )
        constraint = Linear(terms, lower, upper)
        if rival is None or not constraint.holds(rival):
            break
    return constraint
