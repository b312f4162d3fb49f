"""The exact solver: presolve, heuristics, bounds and back ends, around one incumbent and bound.

Read it in this order. docs/method.md is the overview, and docs/glossary.md has the words.

- `lexicographic` optimises the objectives one after another.
- `state` holds the incumbent and the best bound of one objective.
  `relaxed_state` holds them without the side constraints, and `memory` for the next solve.
- `plan` lists the stages, and `scheduler` runs them.
- `stages/` has a file for each stage. `stage` says what such a file declares.
- `search/`, `bounds/` and `presolve` have the methods that the stages are built on.
- `compiled/` turns the inner loops of those methods into machine code.
- `lottery` and `draw` choose among equal optima, `infeasibility` explains why there is no
  solution, and `proving/` writes certificates.
"""
