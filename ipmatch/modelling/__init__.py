"""`Model`: the integer program, opened to a user's own constraints and objectives.

- `model` has the public class.
- `pairs` finds a pair by its names, and `sums` builds the usual sums of pairs.
- `constraints` and `costs` check a user's numbers, and turn them into whole ones for the solver.
  `floats` says how a float is read.
- `native` hands the program over to PuLP or CP-SAT, and reads a solution back.

docs/model.md is the manual.
"""
