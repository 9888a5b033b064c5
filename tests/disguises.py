"""Small LPs that SciPy solves with ease, and the same LPs in numbers that trouble a solver."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy.optimize import linprog


@dataclass
class PlainLP:
    """Minimise c·x for 0 ≤ x ≤ 5, with A x ≤ b + t·change. The first `equalities` rows are =."""

    A: np.ndarray
    b: np.ndarray
    change: np.ndarray
    c: np.ndarray
    equalities: int

    def cost(self, t):
        A, b, n = self.A, self.b + t * self.change, self.equalities
        found = linprog(self.c, A[n:], b[n:], A[:n], b[:n], bounds=(0, 5))
        return found.fun if found.success else np.inf


def plain_lp(random):
    """It is feasible at t = 0. Half are in whole numbers, so that they have ties and zeros."""
    rows, columns, equalities = random.integers(3, 9), random.integers(2, 8), random.integers(3)
    A = random.normal(size=(rows, columns)) * (
        random.random((rows, columns)) < random.random() + 0.2
    )
    c, change = random.normal(size=columns), random.normal(size=rows) * (random.random(rows) < 0.5)
    x, slack = random.uniform(0, 2, columns), random.random(rows)
    if random.random() < 0.5:
        A, c, change, x, slack = (np.round(each) for each in (2 * A, 2 * c, change, x, slack))
    slack[:equalities], change[-1] = 0, 1
    if random.random() < 0.5:  # t only relaxes limits, so any larger value is feasible
        change = np.abs(change) * (np.arange(rows) >= equalities)
    return PlainLP(A, A @ x + slack, change, c, equalities)


@dataclass
class Disguised:
    """At `per_t` times a plain LP's t, its cost is `money` times (the plain cost + `offset`)."""

    problem: cp.Problem
    t: cp.Parameter
    per_t: float
    money: float
    offset: float


def disguised(lp, random):
    """Each row and variable gets its own unit. Some LPs get idle limits or costs, or an offset."""

    def sometimes():
        return random.random() < 0.4

    def huge(size=None):
        return 10 ** random.uniform(9, 30, size)

    (height, width), n = lp.A.shape, lp.equalities
    size, money, per_t = 10 ** random.uniform(-9, 12, 3)
    units = size * 10 ** (sometimes() * random.uniform(-6, 6, width))
    rows = 10 ** (sometimes() * random.uniform(-9, 9, height))
    x = cp.Variable(width, bounds=[0, units * huge(width)] if sometimes() else [0, None])
    t, offset = cp.Parameter(), sometimes() * random.normal() * 10 ** random.uniform(0, 4)
    left, right = (rows[:, None] * lp.A / units) @ x, rows * lp.b + t * (rows * lp.change / per_t)
    cost = (money * lp.c / units) @ x + money * offset
    constraints = [left[n:] <= right[n:], x <= 5 * units, *([left[:n] == right[:n]] if n else [])]
    if sometimes():
        constraints.append(x <= units * huge(width))
    if sometimes():
        constraints.append((random.normal(size=(3, width)) / units) @ x <= huge(3))
    if sometimes():  # a way past the limits of x that is never worth its price
        extra = cp.Variable(width, nonneg=True)
        constraints += [x - extra <= 5 * units]
        cost += (money * huge(width if sometimes() else None) / units) @ extra
    return Disguised(cp.Problem(cp.Minimize(cost), constraints), t, per_t, money, offset)
