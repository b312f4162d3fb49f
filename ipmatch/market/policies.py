"""The policies of `allocate`, as docs/allocation.md defines them."""

from typing import NamedTuple


class Policy(NamedTuple):
    """A way to choose among the stable allocations.

    Attributes:
        name: As `--policy` takes it. It is CUSTOM if the user gave the objectives instead.
        objective: What is optimised, as for `solve`. It is None if the lottery's allocation stands.
        starts_from_lottery: Whether nobody may do worse than in the lottery's allocation.
        words: What it does, for someone who is not a programmer.
    """

    name: str
    objective: str | None
    starts_from_lottery: bool = False
    words: str = "the organiser's own aims"

    @property
    def is_honesty_safe(self) -> bool:
        """Whether no false list gains. An optimiser weighs whole lists, so it can be misled."""
        return self.objective is None


CUSTOM = "custom"
DEFAULT_OBJECTIVE = "max-size,left-cost"
BEST = Policy(
    "best", DEFAULT_OBJECTIVE, words="place as many as possible, with the best choices in total"
)
POLICIES = {
    policy.name: policy
    for policy in (
        BEST,
        Policy(
            "first-choices",
            "max-size,left-rank-maximal",
            words="place as many as possible, with the most first choices",
        ),
        Policy(
            "worst-off",
            "max-size,left-generous",
            words="place as many as possible, with the fewest at their worst choices",
        ),
        Policy(
            "lottery",
            None,
            starts_from_lottery=True,
            words="one random order breaks all ties, and people apply down their lists",
        ),
        Policy(
            "improved-lottery",
            DEFAULT_OBJECTIVE,
            starts_from_lottery=True,
            words="improve on the lottery as far as possible, leaving nobody worse off",
        ),
    )
}
