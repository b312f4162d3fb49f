"""The integer programs of stable matching, their relaxations, and the solvers that take them.

A formulation is written once, as a sparse matrix, for all back ends. To find the integer program,
start with `formulation.py`, which chooses the rows and adds the objective.

The rows of the integer program:
    textbook.py           one long stability row for each pair
    cumulative.py         stability rows of three terms, over running totals; the default
    rule_rows.py          the model for supervisors, closable places and the other rules, from
      limit_rows.py         the minimums and the supervisors' limits,
      clauses.py            the conditions under which a pair does not block, and
      closed_places.py      those under which a closed place does not
    group_rows.py         couples and teams

What the rows are built with:
    linear.py, terms.py   the model as a sparse matrix, filled a block of rows at a time
    indicators.py         0-1 columns that say whether a sum reaches a number
    tallies.py            counts of an agent's partners up to a rank

Relaxations, which give bounds:
    lazy_rows.py          the LP for one seat each, with rows added once they are broken
    odd_sets.py           the odd-set rows that it adds for roommates
    fullness_cuts.py      the LP for places with several seats
    restricted_master.py  the LP over the pairs of a few given marriages
    network.py            the matching without stability, as a min-cost flow

`backends/` hands a model to a solver. `whole_program.py` prepares one for a user, and `export.py`
writes that to a file.
"""
