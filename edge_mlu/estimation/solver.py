"""Weighted least squares under nonlinear constraints, by the iteration of Britt and Luecke.

Minimises (x - x0)' V⁻¹ (x - x0) over the measured x and the unmeasured u, subject to
f(x, u) = 0. Each step linearises f at the present point, with Jacobians A and B, and solves

    | A V A'  B | |  λ  |   | f + A (x0 - x) |
    |   B'    0 | | -Δu | = |        0       |,    then x = x0 - V A' λ.

This bordered form never inverts V or A V A', so exact inputs and constraints that hold only
unmeasured variables are allowed. The constraints must be independent, and u observable.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
# (x, u) -> (f, df/dx, df/du)
Constraints = Callable[[Array, Array], tuple[Array, Array, Array]]


class NoSolutionError(ArithmeticError):
    """The constraints are dependent, or the iteration does not settle."""


@dataclass(slots=True)
class Solution:
    measured: Array
    unmeasured: Array
    chi_square: float
    unmeasured_covariance: Array


def solve(
    measured: Array,
    covariance: Array,
    constraints: Constraints,
    guess: Array,
    tolerance: float = 1e-9,
    most_steps: int = 50,
) -> Solution:
    """Stops when a step's length is under `tolerance`, so scale the variables alike."""
    x, u = measured, guess
    for _ in range(most_steps):
        residual, by_measured, by_unmeasured = constraints(x, u)
        rows = len(residual)
        spread = covariance.dot(by_measured.T)
        bordered = np.zeros((rows + len(u), rows + len(u)))
        bordered[:rows, :rows] = by_measured.dot(spread)
        bordered[:rows, rows:] = by_unmeasured
        bordered[rows:, :rows] = by_unmeasured.T
        try:
            inverse = np.asarray(np.linalg.inv(bordered), float)
        except np.linalg.LinAlgError:
            reason = "the constraints are dependent, or a variable is unobservable"
            raise NoSolutionError(reason) from None
        misclosure = residual + by_measured.dot(measured - x)
        answer = inverse[:, :rows].dot(misclosure)
        multipliers, fall = answer[:rows], answer[rows:]
        adjusted = measured - spread.dot(multipliers)
        step = adjusted - x
        x, u = adjusted, u - fall
        if step.dot(step) + fall.dot(fall) <= tolerance * tolerance:
            return Solution(x, u, float(misclosure.dot(multipliers)), -inverse[rows:, rows:])
    raise NoSolutionError(f"the iteration did not settle in {most_steps} steps")
