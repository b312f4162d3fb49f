"""Whatever is listed here is released: it may grow, but nothing may be removed or changed."""

import dataclasses
import inspect

import ipmatch
from ipmatch.cli import COMMANDS, parser_of

CALLS = {
    "Matching": "pairs=()",
    "Model": "instance stability=weak",
    "allocate": (
        "form places=None * lottery=None place_everyone=False objective=max-size,left-cost "
        "stability=None time_limit=60 threads=None solver=auto forced=() forbidden=() "
        "reasons=True progress=None policy=None compare_policies=False after=None moves=None "
        "sheets"
    ),
    "blocking_pairs": "instance matching stability=weak",
    "compare": "instance objective=None * algorithms=None time_limit=60 threads=None",
    "count_stable_matchings": (
        "instance * stability=weak forced=() forbidden=() limit=None time_limit=None"
    ),
    "decide": (
        "instance * budget=None size=None algorithm=exact solver=auto plain=False time_limit=None "
        "threads=None seed=0 unmatched_cost=None"
    ),
    "egalitarian_cost": "instance matching unmatched_cost=None",
    "explain": "instance matching agent side=None * stability=weak forced=() forbidden=()",
    "export": (
        "instance path objective=None * plain=False stability=weak unmatched_cost=None "
        "weights=None forced=() forbidden=() time_limit=None"
    ),
    "from_networkx": "graph",
    "generate": (
        "kind size * right_size=None length=None ties=0.0 left_ties=None right_ties=None "
        "capacity=None skew=1.0 master=None grades=None seed=0 supervisors=None minimum=None "
        "assigned=None excluded=None couples=None teams=None wanted=None"
    ),
    "independent_set": "graph size=None * solver=auto time_limit=None threads=None seed=0",
    "inspect": "instance",
    "read": "path format=None * encoding=None strict=False",
    "read_graph": "path * encoding=None",
    "read_matching": "instance path * encoding=None",
    "read_sheets": (
        "left right=None capacities=None * cells=None right_cells=None roommates=None "
        "id_column=None columns=None resubmissions=None zeros=None right_rows=None encoding=None "
        "blanks=None right_blanks=None scale=None several=None header_row=None supervisors=None "
        "priority=None priority_column=None team_column=None team_lists=None value_column=None "
        "veto_columns=None wanted_column=None side_column=None people_in=None skip_rows=None "
        "keep_rows=None tabs=None no_choice=None seats=None seats_column=None seats_row=None "
        "place_column=None "
        "priority_first=None right_id_column=None right_columns=None right_value_column=None "
        "right_header_row=None right_people_in=None strict=False roster=None"
    ),
    "run": (
        "algorithm instance * proposing=None seed=None order=None trace=False time_limit=None "
        "unmatched_cost=None"
    ),
    "solve": (
        "instance objective=None * solver=auto plain=False stability=weak time_limit=None "
        "threads=None seed=0 unmatched_cost=None weights=None forced=() forbidden=() "
        "progress=None lottery=None certificate=None"
    ),
    "stable_matchings": "instance * stability=weak forced=() forbidden=() time_limit=None",
    "study": (
        "algorithms * grid=None files=None instances=100 out=None objective=None guarantees=None "
        "seed=0 time_limit=60 workers=None scheduler=None progress=False"
    ),
    "verify": (
        "instance certificate * objective=None stability=weak forced=None forbidden=None "
        "weights=None unmatched_cost=None matching=None strict=False time_limit=None"
    ),
    "worst_case": (
        "algorithm size * kind=None ties=both objective=None guarantee=None steps=20000 "
        "time_limit=60 seed=0"
    ),
    "write": "instance path format=None",
    "write_matching": "instance matching path",
    "write_notices": "result folder title=Your allocation",
    "write_report": "result path title=Allocation report",
    "write_workbook": "result path",
    "Instance.capacity": "agent",
    "Instance.preferences": "agent side=None",
    "Instance.roommates": "preferences",
    "Instance.two_sided": "left right=None capacities=None",
    "Instance.with_rules": (
        "* supervisors=None minimums=None minimums_are=None priority=None assigned=() excluded=() "
        "couples=None couples_rule=None teams=() wanted=None"
    ),
    "Model.add_constraint": "terms * lower=None upper=None name=None",
    "Model.add_objective": "name costs * unmatched=None empty_seats=None maximise=False",
    "Model.count_stable_matchings": "* limit=None time_limit=None",
    "Model.load": "places among=None",
    "Model.matched": "agents side=None",
    "Model.matching_from": "x solver=None * may_block=False",
    "Model.relax": "objective=None * plain=False unmatched_cost=None weights=None time_limit=None",
    "Model.remove_constraint": "name",
    "Model.solve": (
        "objective=None * solver=auto plain=False time_limit=None threads=None seed=0 "
        "unmatched_cost=None weights=None progress=None lottery=None"
    ),
    "Model.stable_matchings": "* time_limit=None",
    "Model.to_cpsat": "objective=None * plain=False unmatched_cost=None weights=None",
    "Model.to_pulp": "objective=None * plain=False unmatched_cost=None weights=None",
    "Model.top_choices": "agents k side=None",
    "algorithms.Reduction": "graph size",
    "algorithms.egalitarian_marriage": "instance",
    "algorithms.fixed_pairs": "instance unmatched_cost=None",
    "algorithms.gale_shapley": "instance * proposing=left seed=None",
    "algorithms.irving": "instance",
    "algorithms.kernelize": "instance budget unmatched_cost=None",
    "algorithms.kiraly": "instance * order=() trace=None",
    "algorithms.lam_plaxton": "instance",
    "algorithms.odd_ring": "instance",
    "algorithms.roth_peranson": "instance * seed=None",
    "algorithms.short_lists": "instance unmatched_cost=None",
    "algorithms.student_optimal": "instance * seed=None",
    "algorithms.three_halves": "instance",
    "algorithms.two_approximation": "instance",
    "plotting.draw": "instance matching=None * stability=weak ax=None",
    "plotting.draw_reduction": "graph size vertices=None",
}
ATTRIBUTES = {
    "Instance": (
        "agents capacity is_two_sided left preferences right roommates to_networkx two_sided "
        "with_rules"
    ),
    "Matching": "pairs",
    "Model": (
        "add_constraint add_objective constraints count_stable_matchings instance load matched "
        "matching_from pairs relax remove_constraint solve stability stable_matchings to_cpsat "
        "to_pulp top_choices"
    ),
    "Result": (
        "blocking_pairs bound details egalitarian_cost instance levels matching method note "
        "objective seconds size stability stable status stop_reason to_dict to_frame value"
    ),
    "Decision": "answer egalitarian_cost matching nodes seconds size stop_reason to_dict",
    "result.Level": "bound objective status value",
    "algorithms.Reduction": "independent_set_from matching_from",
    "algorithms.kernel.Kernel": "budget instance lift",
    "comparing.Comparison": (
        "algorithm guarantee objective optimum ratio ratio_high ratio_low seconds status value"
    ),
    "independent_sets.IndependentSet": "seconds size status stop_reason vertices",
    "verifying.Verdict": (
        "bound conditional conditions extra_conditions levels objective pairs_apart reason status "
        "value verified"
    ),
    "modelling.native.LpSolution": "objective status value x",
    "studies.study.Study": "plot rows summary",
    "studies.worst_case.WorstCase": "fault instance optimum order ratio steps value",
}
INPUT = (
    "--format --encoding --left --right --capacities --roommates --cells --right-cells "
    "--id-column --columns --resubmissions --header-row --scale --several --blanks --right-blanks "
    "--supervisors --minimums --priority --priority-column --assign --assigned --exclude "
    "--excluded --couples-rule --team-column --team-lists --wanted --zeros --right-rows --strict "
    "--value-column --veto-columns --wanted-column --side-column --people-in --skip-rows --tabs "
    "--seats --seats-column --seats-row --place-column --priority-first --right-id-column "
    "--right-columns --right-value-column --right-header-row --keep-rows --right-people-in "
    "--no-choice --roster"
)
FLAGS = {
    "allocate": (
        "--place-everyone --objective --lottery --time-limit --threads --solver --stability "
        "--force --forbid --forced --forbidden --report --json --verbose -o --output INPUT "
        "--policy --compare-policies --after --moves --notices"
    ),
    "solve": (
        "--solver --time-limit --threads --seed --plain --stability --force --forbid --forced "
        "--forbidden --unmatched-cost --weights --lottery --report --json --verbose --objective "
        "--certificate -o --output INPUT"
    ),
    "inspect": "--json INPUT",
    "check": "--stability --unmatched-cost --json INPUT",
    "verify": (
        "--force --forbid --forced --forbidden --json --objective --stability --weights "
        "--unmatched-cost --matching --strict --time-limit INPUT"
    ),
    "explain": "--stability --force --forbid --forced --forbidden --json --side INPUT",
    "run": (
        "--time-limit --unmatched-cost --report --json --trace --order --proposing --seed -o "
        "--output INPUT"
    ),
    "decide": (
        "--solver --time-limit --threads --seed --plain --unmatched-cost --json --budget --size "
        "--algorithm -o --output INPUT"
    ),
    "compare": "--threads --json --objective --algorithms --time-limit INPUT",
    "enumerate": (
        "--stability --force --forbid --forced --forbidden --time-limit --json --count --limit "
        "INPUT"
    ),
    "independent-set": (
        "--solver --time-limit --threads --seed --encoding --json --size --complement "
        "--save-instance"
    ),
    "study": (
        "--seed --json --algorithms -o --output --instances --objective --guarantee --time-limit "
        "--workers --scheduler --kind --size --right-size --length --ties --left-ties "
        "--right-ties --capacity --skew --master --grades --supervisors --minimum --assigned "
        "--excluded --couples --teams --wanted"
    ),
    "worst-case": (
        "--seed --json --size --kind --ties --objective --guarantee --steps --time-limit -o "
        "--output"
    ),
    "generate": (
        "--seed --size --right-size --length --ties --left-ties --right-ties --capacity --skew "
        "--master --grades --supervisors --minimum --assigned --excluded --couples --teams "
        "--wanted --to -o --output"
    ),
    "convert": "--to INPUT",
    "export": (
        "--plain --stability --force --forbid --forced --forbidden --unmatched-cost --weights "
        "--objective --time-limit INPUT"
    ),
}


def resolve(path):
    found = ipmatch
    for name in path.split("."):
        found = getattr(found, name)
    return found


def call_shape(function):
    words = []
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.KEYWORD_ONLY and "*" not in words:
            words.append("*")
        if name != "self":
            default = parameter.default
            words.append(name if default is parameter.empty else f"{name}={default}")
    return " ".join(words)


def attributes(cls):
    fields = (
        [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    )
    return " ".join(sorted({name for name in [*fields, *vars(cls)] if name[0] != "_"}))


def test_exported_names():
    exported = [*ipmatch.__all__]
    for module in ("algorithms", "plotting"):
        exported.remove(module)
        exported += [f"{module}.{name}" for name in resolve(module).__all__]
    errors = {"InputError", "IpmatchError", "NotApplicableError", "SolverError", "StudyError"}
    warnings = {"InputWarning", "OneSidedEntriesWarning"}
    assert all(issubclass(resolve(name), Exception) for name in errors | warnings)
    assert set(exported) - set(CALLS) - set(ATTRIBUTES) == errors | warnings


def test_arguments():
    assert {path: call_shape(resolve(path)) for path in CALLS} == CALLS


def test_attributes():
    # These modules hold the classes that exported functions return.
    assert all([ipmatch.compare, ipmatch.independent_set, ipmatch.study, ipmatch.worst_case])
    assert ipmatch.verify and ipmatch.Model
    assert {path: attributes(resolve(path)) for path in ATTRIBUTES} == ATTRIBUTES


def test_flags():
    found = {
        command: {flag for action in parser_of(command)._actions for flag in action.option_strings}
        for command in COMMANDS
    }
    pinned = {name: flags.replace("INPUT", INPUT).split() for name, flags in FLAGS.items()}
    assert found == {name: {"-h", "--help", *flags} for name, flags in pinned.items()}
