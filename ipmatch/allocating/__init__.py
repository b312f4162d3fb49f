"""`allocate`: from a form to a fair allocation, under a policy and perhaps in a later round.

1. `requests` completes the arguments. For a later round, `announced` reads what was announced, and
   `earlier_answers` lets the lists of those who are only on the roster stand.
2. `policy_run` carries out a policy. `tasks` states it for the solver, with `guarantees`, and in a
   later round with `rounds` and `fallback_seats`. `leftovers` can then hand out the free seats.
3. `comparison`, `what_ifs` and `ties` use the time that remains.

Apart from these, `edits` reads a workbook that may have been changed by hand.
"""

import inspect
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from ipmatch.allocating import comparison
from ipmatch.allocating.edits import Edited, read_edited
from ipmatch.allocating.policy_run import PolicyRun
from ipmatch.allocating.requests import Request, policy_of
from ipmatch.formats.source import FilePath, Source
from ipmatch.market import input_limits
from ipmatch.market.clock import Clock
from ipmatch.market.errors import InputError, InputWarning, did_you_mean, located, quoted
from ipmatch.market.instance import Instance
from ipmatch.market.policies import DEFAULT_OBJECTIVE
from ipmatch.market.problem import NamedPairs
from ipmatch.reading import read_sheets
from ipmatch.result import Level, Result
from ipmatch.sheets.allocation_book import open_allocation

DEFAULT_TIME_LIMIT = 60
_OWN_SHARE_IN_COMPARISON = 0.4  # of the time, for the policy whose allocation is returned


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
    policy: str | None = None,
    compare_policies: bool = False,
    after: FilePath | Result | None = None,
    moves: str | None = None,
    **sheets: object,
) -> Result:
    """Allocate applicants to places: by default as many as stability allows, with the best choices.

    Being unplaced costs everyone the same, whatever the length of their list. A false list can gain
    under every policy but `lottery`. A lottery chooses among the allocations that are equally good.
    If no stable allocation is found and `stability` is None, the result is the best envy-free one,
    or with couples or teams the one with the fewest blocking pairs. Its `note` then says so. See
    docs/allocation.md.

    Args:
        form: The applicants' choices, as any sheet that `read_sheets` takes. Or an `Instance`,
            and then `places` and `sheets` must be left out. Or the path of a workbook that
            `write_workbook` wrote, whose run is then repeated, with any arguments that are given.
        places: The places and their seats, as a sheet, a dictionary or a pandas Series. Without it,
            each place has one seat.
        lottery: The lottery's seed, a whole number or a text. Without it, a seed is drawn.
        place_everyone: Whether those who are left over get free seats that they did not choose.
            Those seats keep every limit, but are no part of what is proven stable and best.
        objective: The objectives in order, as for `solve`, in place of a policy. See
            docs/objectives.md.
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
        policy: `best`, which is the default, `first-choices`, `worst-off`, `lottery` or
            `improved-lottery`.
        compare_policies: Whether to run the other policies too, for `details["policies"]`.
        after: The announced allocation, as a file or a result, which makes this a later round. The
            form and the places are today's, and whoever is in neither the form nor the roster has
            withdrawn. The seed and the policy are the announced ones, unless they are given.
        moves: What may happen to those who were announced: `up`, which is the default, `none` or
            `fewest`.
        **sheets: Further arguments for `read_sheets`, such as `priority` and `roster`.

    Returns:
        A result like that of `solve`, with the seed in `details["lottery"]`. If it has a matching
        and was not interrupted, `details["what_would_help"]` says what one more seat would change
        where it helps most. `details["not_chosen"]` lists the seats that the lists do not have, and
        in a later round `details["changes"]` says who moved and why. Under the policy `lottery` the
        status is `feasible`, since nothing is optimised.

    Raises:
        InputError: If a sheet cannot be read, an argument is wrong, or an instance is given
            together with `places` or sheet options.
        NotApplicableError: If the policy, an objective or the notion of stability has no definition
            for this market.
        SolverError: If a back end fails.
        TimeoutError: If a later round cannot find in time who keeps a place that has shrunk. It is
            an `IpmatchError` too.
        TypeError: If a keyword is neither one of these nor an option of `read_sheets`.

    Examples:
        >>> result = ipmatch.allocate("data/form.csv", "data/places.csv", lottery=2026)
        >>> result.status, result.size, result.details["lottery"]
        ('optimal', 9, '2026')
    """
    _require_known_keywords(sheets)
    input_limits.require_time_limit(time_limit)
    clock = Clock(time_limit)
    request = Request(
        policy=policy_of(policy, None if objective == DEFAULT_OBJECTIVE else objective),
        lottery=lottery,
        place_everyone=place_everyone,
        stability=stability,
        after=after,
        moves=moves,
        forced=tuple(forced),
        forbidden=tuple(forbidden),
        threads=threads,
        solver=solver,
        progress=progress,
        compare_policies=compare_policies,
        reasons=reasons,
    )
    workbook = None if places is not None or sheets else open_allocation(form)
    if workbook is not None:
        return repeat(read_to_repeat(workbook), workbook.name, request, clock)
    return carry_out(_instance_from(form, places, sheets), request, clock)


def carry_out(instance: Instance, request: Request, clock: Clock) -> Result:
    """`allocate`, with its arguments in one object."""
    instance, procedure, options = request.resolved(instance)
    own_clock = clock.share(_OWN_SHARE_IN_COMPARISON) if request.compare_policies else clock
    run = PolicyRun(instance, procedure, options, own_clock)
    clock.interrupted |= own_clock.interrupted
    details = {}
    if request.compare_policies:
        rows = comparison.compare_policies(instance, procedure, options, run.result, clock)
        details["policies"] = rows
    result = run.with_what_ifs(clock, request.reasons) if request.what_ifs else run.result
    return replace(result, details={**result.details, **details}, seconds=clock.seconds())


def read_to_repeat(workbook: Source) -> Edited:
    return read_edited(workbook, "to repeat the run, give the sheets that it was made from")


def repeat(
    edited: Edited, file: str, request: Request, clock: Clock, instance: Instance | None = None
) -> Result:
    """Repeat the run of a workbook. `instance` is its market, with any further rules."""
    saved = edited.saved
    instance = instance or saved.instance
    if edited.is_changed and request.after is None:
        message = (
            "its changes by hand are no part of the run; add --after with this file to keep them"
        )
        warnings.warn(located(message, file), InputWarning, stacklevel=3)
    result = carry_out(instance, request.repeating(saved, file), clock)
    settings = [
        (each.procedure, each.lottery, each.forced, each.forbidden)
        for each in (saved.record, result._record)
    ]
    is_same_run = instance == saved.instance and settings[0] == settings[1]
    if is_same_run and result.matching != saved.matching:
        message = "the allocation differs from the recorded one; one of the two runs had no proof"
        warnings.warn(located(message, file), InputWarning, stacklevel=3)
    return result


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
