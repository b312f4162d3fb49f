"""`allocate`: from a form to a fair allocation, by several calls of `solve`.

It solves with a lottery, and solves again under a weaker requirement if that gives no matching.
`leftovers` can then hand out the free seats, and `what_ifs` uses the time that remains.
"""

import inspect
import secrets
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from ipmatch.allocating.leftovers import with_everyone_placed
from ipmatch.allocating.what_ifs import WhatIfs
from ipmatch.market import input_limits
from ipmatch.market.clock import Clock
from ipmatch.market.errors import InputError, did_you_mean, quoted
from ipmatch.market.graph import PairGraph
from ipmatch.market.instance import Instance, market_of
from ipmatch.market.market import Market
from ipmatch.market.objectives import default_objective, objective_names
from ipmatch.market.problem import NamedPairs
from ipmatch.reading import read_sheets
from ipmatch.result import Level, Result
from ipmatch.solving import SolveOptions, optimise

DEFAULT_OBJECTIVE = "max-size,left-cost"
DEFAULT_TIME_LIMIT = 60
_SOLVE_SHARE = 0.8  # of the time that is left; the rest is for the fallback or the what-ifs
_NUM_LOTTERY_SEEDS = 10**9  # from which one is drawn, if none is given


def allocate(  # noqa: PLR0913
    form: object,
    places: object = None,
    *,
    lottery: int | str | None = None,
    place_everyone: bool = False,
    objective: str | Sequence[str] = DEFAULT_OBJECTIVE,
    stability: str | None = None,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    threads: int | None = None,
    solver: str = "auto",
    forced: NamedPairs = (),
    forbidden: NamedPairs = (),
    reasons: bool = True,
    progress: Callable[[Level], object] | None = None,
    **sheets: object,
) -> Result:
    """Allocate applicants to places: as many as stability allows, with the best choices.

    A lottery chooses among the allocations that are equally good. If no stable allocation is found
    and `stability` is None, the result is the best envy-free one, or with couples or teams the one
    with the fewest blocking pairs. Its `note` then says so. See docs/allocation.md.

    Args:
        form: The applicants' choices, as any sheet that `read_sheets` takes. Or an `Instance`,
            and then `places` and `sheets` must be left out.
        places: The places and their seats, as a sheet, a dictionary or a pandas Series. Without it,
            each place has one seat.
        lottery: The lottery's seed, a whole number or a text. Without it, a seed is drawn.
        place_everyone: Whether those who are left over get free seats that they did not choose.
            Those seats keep every limit, but are no part of what is proven stable and best.
        objective: The objectives in order, as for `solve`. See docs/objectives.md.
        stability: `weak`, `strong`, `super`, `envy-free` or `none`. None means `weak`, with the
            fallback above.
        time_limit: The seconds for the whole call, or None for no limit. Handing out the free
            seats may take a few seconds more.
        threads: The number of threads, as for `solve`.
        solver: `auto`, `cp-sat`, `highs` or `cbc`.
        forced: Pairs of names that must be matched.
        forbidden: Pairs of names that must not be matched. Such a pair can still block.
        reasons: Whether to solve again to find what decided each tie. `write_report` and
            `write_workbook` put that into words.
        progress: A function that is called from time to time with the level being optimised.
        **sheets: Further arguments for `read_sheets`, such as `right` and `cells`.

    Returns:
        A result like that of `solve`, with the seed in `details["lottery"]`. If it has a matching
        and was not interrupted, `details["what_would_help"]` says what one more seat would change
        at the most wanted places and supervisors. With `place_everyone`, `details["not_chosen"]`
        lists the pairs that were added.

    Raises:
        InputError: If a sheet cannot be read, an argument is wrong, or an instance is given
            together with `places` or sheet options.
        NotApplicableError: If an objective or the notion of stability has no definition for this
            market.
        SolverError: If a back end fails.
        TypeError: If a keyword is neither one of these nor an option of `read_sheets`.

    Examples:
        >>> result = ipmatch.allocate("data/form.csv", "data/places.csv", lottery=2026)
        >>> result.status, result.size, result.details["lottery"]
        ('optimal', 9, '2026')
    """
    _require_known_keywords(sheets)
    input_limits.require_time_limit(time_limit)
    clock = Clock(time_limit)
    instance = _instance_from(form, places, sheets)
    options = SolveOptions(
        objective=objective,
        stability=stability or "weak",
        threads=threads,
        solver=solver,
        forced=tuple(forced),
        forbidden=tuple(forbidden),
    )
    seed = str(secrets.randbelow(_NUM_LOTTERY_SEEDS) if lottery is None else lottery)

    def solve_with(options: SolveOptions) -> Result:
        seconds = None if time_limit is None else _SOLVE_SHARE * max(clock.seconds_left(), 0)
        return optimise(
            instance, replace(options, time_limit=seconds, progress=progress, lottery=seed)
        )

    result = solve_with(options)
    if result.matching is None and stability is None and result.stop_reason != "interrupted":
        options = _fallback_options(market_of(instance), options)
        fallback = solve_with(options)
        if fallback.matching is not None:
            result = replace(fallback, note=_fallback_note(market_of(instance), result))

    if result.matching is not None:
        solved = result
        # The free seats come first, because the what-ifs may take all the time that is left.
        if place_everyone:
            result = with_everyone_placed(solved, seed, clock)
        if result.stop_reason != "interrupted":
            result = WhatIfs(solved, options, clock).add_answers(result, with_ties=reasons)
    return replace(result, seconds=clock.seconds())


def _require_known_keywords(sheet_options: Mapping[str, object]) -> None:
    """Raise the TypeError that Python would, had `allocate` spelt out the sheets' options."""
    own_name_of = {"left": "form", "capacities": "places"}
    known = [*inspect.signature(allocate).parameters, *inspect.signature(read_sheets).parameters]
    known = [name for name in known if name not in ("sheets", *own_name_of)]
    for keyword in sheet_options:
        if keyword not in known:
            hint = did_you_mean(own_name_of.get(keyword, keyword), known)
            raise TypeError(
                f"allocate() got an unexpected keyword argument {quoted(keyword)}{hint}"
            )


def _instance_from(form: object, places: object, sheet_options: Mapping[str, object]) -> Instance:
    """Return the instance that was given, or read it from the sheets."""
    if isinstance(form, Instance):
        if places is not None or sheet_options:
            raise InputError(
                "an instance is read already, so it takes no places and no sheet options"
            )
        return form
    # The caller's options are passed on unseen, and `read_sheets` checks them when it runs.
    read: Callable[..., Instance] = read_sheets
    return read(form, capacities=places, **{"roommates": False, **sheet_options})


def _fallback_options(market: Market, options: SolveOptions) -> SolveOptions:
    """Return the options to try when no stable allocation was found."""
    if not market.rules.groups:
        return replace(options, stability="envy-free")
    # Envy has no definition for couples and teams.
    objectives = objective_names(options.objective or default_objective(market))
    return replace(options, objective=["min-blocking-pairs", *objectives])


def _fallback_note(market: Market, failed: Result) -> str:
    """Say why the `failed` solve gave no stable allocation, and what the fallback gives instead."""
    cause = failed.note or "no stable allocation was found in time"
    # The note of an infeasible result ends with advice on what to try, which is no longer needed.
    cause = cause.partition("; the objective")[0]
    if market.rules.groups:
        return f"{cause}. This allocation has the fewest blocking pairs"
    note = (
        f"{cause}. This allocation is envy-free instead: nobody lost a seat to someone ranked "
        "lower, but a wanted seat may be empty"
    )
    if _has_conflicting_rankings(market):
        note += (
            ". Some places and their supervisors rank applicants differently, which can leave "
            "many seats empty; one ranking for each supervisor and their places avoids that"
        )
    return note


def _has_conflicting_rankings(market: Market) -> bool:
    """Return whether supervisors rank the applicants, and some place ranks them differently."""
    graph = PairGraph.of(market)
    if graph.limits is None or not graph.limits.supervisor_rank.any():
        return False
    return not graph.limits.is_shared(graph)
