"""More markets of the real kind, by resampling and perturbing a year of WPI's allocations."""

from pathlib import Path

import numpy as np

import ipmatch


def resampled(year: Path, size: int, seats: float, kept: float, seed: int) -> ipmatch.Instance:
    """`size` students with `seats` seats each, who keep each choice with the chance `kept`."""
    rng = np.random.default_rng(seed)
    liking, marks, capacity = (
        np.loadtxt(year / f"{name}.csv", delimiter=",", skiprows=1)[:, 1:]
        for name in ("student_preference", "project_preference", "project_capacity")
    )
    students = rng.integers(len(liking), size=size)
    liking = liking[students] * (rng.random((size, len(capacity))) < kept)
    marks = marks[students] + rng.normal(0, 0.01, (size, 1))
    ends = np.round(np.cumsum(capacity) * size * seats / capacity.sum()).astype(int)
    left = {
        student: [tier for mark in (1, 0.5) if (tier := np.flatnonzero(row == mark).tolist())]
        for student, row in enumerate(liking)
    }
    right = {
        place: [student for student in np.argsort(-column).tolist() if liking[student, place]]
        for place, column in enumerate(marks.T)
    }
    return ipmatch.Instance.two_sided(
        left, right, dict(enumerate(np.diff(ends, prepend=0).tolist()))
    )
