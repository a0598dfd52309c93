"""The inverse Cholesky factor W of a covariance H, so that W H W' = I, kept sparse.

Each round eliminates rows of which no two touch, all at once. A tree or a chain loses a fixed
share of its rows in a round, so a column of W has about log n entries. What is left when the
matrix is small, or has filled in, is factored dense.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg.lapack import dpotrf, dtrtri

from edge_mlu.estimation.solver import NoSolutionError
from edge_mlu.network.matrices import Entries
from edge_mlu.network.model import Array, Mask, Matrix

_FEW_ROWS = 16
_FILLED = 0.25
_SMALLEST_PIVOT = 1e-12  # of its row's own variance: under this, few digits are left


def whitener(covariance: Matrix) -> Matrix:
    own = covariance.diagonal()
    if isinstance(covariance, np.ndarray):
        return _dense_whitener(covariance, own)
    # `rest` keeps its size: a row that is done holds only its pivot.
    rest, carried = sparse.csr_array(covariance), None
    lots = np.random.default_rng(0)
    while True:
        pivots, touched = rest.diagonal(), np.diff(rest.indptr)
        _check(pivots, own)
        rows, columns = np.repeat(np.arange(len(own)), touched), rest.indices
        open_rows = touched > 1
        open_rows[columns[rows != columns]] = True
        left = np.flatnonzero(open_rows)
        if len(left) <= _FEW_ROWS or rest.nnz - len(own) > _FILLED * len(left) ** 2:
            break
        # A link of a chain ranks with a leaf, or a chain would shorten only at its ends.
        apart = _lowest_around(np.maximum(touched, 3) + lots.random(len(own)), rows, columns)
        weights = np.where(rows == columns, 1.0, -rest.data * (apart / pivots)[columns])
        step = sparse.csr_array((weights, columns, rest.indptr), shape=rest.shape)
        rest, carried = step @ rest, step if carried is None else step @ carried
        rows = np.repeat(np.arange(len(own)), np.diff(rest.indptr))
        rest.data[(apart[rows] | apart[rest.indices]) & (rows != rest.indices)] = 0.0
        rest.eliminate_zeros()
    inside = open_rows[rows]
    core = np.zeros((len(left), len(left)))
    core[left.searchsorted(rows[inside]), left.searchsorted(columns[inside])] = rest.data[inside]
    core = _dense_whitener(core, own[left])
    (down, across), done = core.nonzero(), rows[~inside]
    rows, columns = np.append(done, left[down]), np.append(done, left[across])
    values = np.append(pivots[done] ** -0.5, core[down, across])
    order = rows.argsort(kind="stable")
    last = Entries(rows[order], columns[order], values[order], rest.shape).matrix(dense=False)
    return last if carried is None else last @ carried


def _lowest_around(ranks: Array, rows: NDArray[np.intp], columns: NDArray[np.intp]) -> Mask:
    """The rows that rank below every row they touch. No two of them touch each other."""
    lowest = np.ones(len(ranks), dtype=bool)
    # Both ways round, as rounding can leave an entry on one side of the diagonal alone.
    lowest[rows[ranks[rows] > ranks[columns]]] = False
    lowest[columns[ranks[columns] > ranks[rows]]] = False
    return lowest


def _dense_whitener(covariance: Array, own: Array) -> Array:
    if not len(own):
        return covariance
    factor, failed = dpotrf(covariance, lower=True)
    _check(np.zeros(len(own)) if failed else factor.diagonal() ** 2, own)
    inverse: Array = dtrtri(factor, lower=True)[0]
    return inverse


def _check(pivots: Array, own: Array) -> None:
    if not (pivots > _SMALLEST_PIVOT * own).all():
        raise NoSolutionError("a balance has next to no uncertainty of its own")
