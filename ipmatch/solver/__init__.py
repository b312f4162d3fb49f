"""From a problem to a proven optimum. `plan.py` is the table of what runs, and when."""
