"""What one solve of a market leaves for the next, as between two calls of `Model.solve`."""

from dataclasses import dataclass, field

from ipmatch.market.arrays import Ints
from ipmatch.market.graph import PairGraph


@dataclass
class Memory:
    """A solve reads each field, and then brings it up to date.

    Attributes:
        presolved: The market's presolved graph. No objective or side constraint affects it.
        matching: The keys of a matching to start from. It need not be a solution. It is a poor
            start if a matched applicant has justified envy.
        bounds: The best bound of each level, by the scores of the levels before it. They stay valid
            as constraints are added. Whoever drops one, or changes the objectives, must empty this.
    """

    presolved: PairGraph | None = None
    matching: Ints | None = None
    bounds: dict[tuple[float, ...], float] = field(default_factory=dict)
