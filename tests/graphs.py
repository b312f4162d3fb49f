"""Small markets as the solver sees them."""

from markets import market, seeds
from oracle import Oracle
from tuning import EAGER

from ipmatch.market.clock import Clock
from ipmatch.market.graph import PairGraph
from ipmatch.market.instance import market_of
from ipmatch.market.objectives import Terms, levels_of
from ipmatch.market.problem import Problem
from ipmatch.solver.search import first_matching
from ipmatch.solver.settings import Settings, Tuning
from ipmatch.solver.stage import Job
from ipmatch.solver.standing import Standing


def cases(kind, count):
    for seed in seeds(count):
        instance = market(kind, seed)
        numbered = market_of(instance)
        if (graph := PairGraph.of(numbered)).n_pairs:
            yield Oracle(instance), numbered, graph


def named(numbered, graph, chosen):
    return frozenset(numbered.pair_names(graph.keys[chosen]))


def first_job(instance, objective, stability="weak", threads=1):
    """The solver's job once it has looked for a first matching."""
    numbered = market_of(instance)
    (aim,) = levels_of(objective, Terms(numbered))
    standing = Standing(PairGraph.of(numbered), Problem(stability), aim, Clock())
    job = Job(standing, Settings(threads=threads, tuning=Tuning(**EAGER)), numbered)
    first_matching.find(job)
    return job
