"""The inverse Cholesky factor W of a covariance H, so that W H W' = I, kept sparse.

Each round eliminates rows of which no two touch, all at once. A tree or a chain loses a fixed
share of its rows in a round, so a column of W has about log n entries. What is left when the
matrix is small, or has filled in, is factored dense.
"""

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dpotrf, dtrtri

from edge_mlu.estimation.solver import NoSolutionError
from edge_mlu.network.model import Array, Mask, Matrix

_FEW_ROWS = 24
_FILLED = 0.25
_SMALLEST_PIVOT = 1e-12  # of its row's own variance: under this, few digits are left


def whitener(covariance: Matrix) -> Matrix:
    own = covariance.diagonal()
    if isinstance(covariance, np.ndarray):
        return _dense_whitener(covariance, own)
    rest = sparse.csr_array(covariance)
    carried = sparse.eye_array(len(own), format="csr")
    done = []
    while len(own) > _FEW_ROWS and rest.nnz < _FILLED * len(own) ** 2:
        pivots = rest.diagonal()
        _check(pivots, own)
        apart = _rows_apart(rest)
        now, later = np.flatnonzero(apart), np.flatnonzero(~apart)
        done.append(_diagonal(pivots[now] ** -0.5) @ carried[now])
        keep = sparse.eye_array(len(own), format="csr")[later]
        step = keep - rest[later] @ _diagonal(apart / pivots)
        rest, carried, own = step @ rest[:, later], step @ carried, own[later]
    done.append(sparse.csr_array(_dense_whitener(rest.toarray(), own)) @ carried)
    return sparse.vstack(done, format="csr")


def _diagonal(values: Array) -> Matrix:
    places = np.arange(len(values) + 1, dtype=np.int32)
    return sparse.csr_array((values, places[:-1], places), shape=(len(values),) * 2)


def _rows_apart(matrix: Matrix) -> Mask:
    """Rows that touch fewer others than their neighbours do, with ties broken by lot."""
    touched = np.diff(matrix.indptr)
    # A link of a chain ranks with a leaf, or a chain would shorten only at its ends.
    rank = np.maximum(touched, 3) + np.random.default_rng(0).random(len(touched))
    lowest: Array = np.minimum.reduceat(rank[matrix.indices], matrix.indptr[:-1])
    # Rounding can leave an entry on one side of the diagonal alone.
    np.minimum.at(lowest, matrix.indices, np.repeat(rank, touched))
    return np.asarray(rank <= lowest)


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
