"""One run of one package, from dictionaries to a matching. Prints its seconds, or 0 on overflow.

Each package is imported in whatever Python runs this file, so peers keep their own environment.
"""

import contextlib
import random
import sys
import threading
import time
import warnings


def job(package: str, algorithm: str, size: int):
    rng, agents = random.Random(1), range(1, size + 1)

    def lists(with_self: bool) -> dict:
        rows = {agent: rng.sample(agents, size) for agent in agents}
        return {a: [b for b in row if with_self or a != b] for a, row in rows.items()}

    if algorithm == "irving":
        people = lists(False)
    else:
        men, women = lists(True), lists(True)
    if package == "ipmatch":
        from ipmatch import Instance, algorithms

        if algorithm == "irving":
            return lambda: algorithms.irving(Instance.roommates(people))
        return lambda: algorithms.gale_shapley(Instance.two_sided(men, women))
    if package == "matching":
        from matching.games import StableMarriage, StableRoommates

        if algorithm == "irving":
            return lambda: StableRoommates.create_from_dictionary(people).solve()
        return lambda: StableMarriage.create_from_dictionaries(men, women).solve()
    import algmatch

    if algorithm == "irving":
        return lambda: algmatch.SR(dictionary=people).get_stable_matching()
    return lambda: algmatch.SM(dictionary={"men": men, "women": women}).get_stable_matching()


def report(run) -> None:
    began, seconds = time.perf_counter(), 0.0
    with contextlib.suppress(RecursionError), contextlib.redirect_stdout(sys.stderr):
        run()
        seconds = time.perf_counter() - began
    print(seconds)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if sys.argv[1] == "pyhrtc":
        from pyhrtc.fileio import read_hrtc
        from pyhrtc.models import MAX_SMTI_IP

        print(len(MAX_SMTI_IP(read_hrtc(sys.argv[2])).solve()))
    elif sys.argv[1] == "matchingproblems":
        from matchingproblems.solver import Solver

        Solver(["-f", sys.argv[2], "-na", "3", "-twopl", "-stab", "-maxsize", "1"]).solve(msg=False)
    else:
        # `matching` copies its players recursively, so it gets a deep stack.
        sys.setrecursionlimit(10**6)
        threading.stack_size(2**29)
        threading.Thread(target=report, args=[job(*sys.argv[1:3], int(sys.argv[3]))]).start()
