"""The solvers. Each is imported only when it runs."""
