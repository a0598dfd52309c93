"""A small network's matrices are ndarrays, and a large one's are sparse.

Each scipy operation costs about as much as a thousand entries do, so the few that every
reconciliation needs are done here on the entries themselves.
"""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import scipy  # which loads its parts only as they are used
from numpy.typing import NDArray

Matrix = Any  # an ndarray, or a scipy sparse array


class Entries(NamedTuple):
    rows: NDArray[np.intp]  # in order
    columns: NDArray[np.intp]
    weights: NDArray[np.float64]
    shape: tuple[int, int]

    @classmethod
    def of(cls, rows: Sequence[Mapping[int, float]], width: int) -> "Entries":
        return cls(
            np.repeat(np.arange(len(rows)), list(map(len, rows))),
            np.fromiter(chain.from_iterable(rows), dtype=np.intp),
            np.fromiter(chain.from_iterable(row.values() for row in rows), dtype=float),
            (len(rows), width),
        )

    def matrix(self, dense: bool) -> Matrix:
        if not dense:
            starts = self.rows.searchsorted(np.arange(self.shape[0] + 1)).astype(np.int32)
            parts = self.weights.copy(), self.columns.astype(np.int32), starts
            return scipy.sparse.csr_array(parts, shape=self.shape)
        matrix = np.zeros(self.shape)
        matrix[self.rows, self.columns] = self.weights
        return matrix


def diagonal(values: NDArray[np.float64], dense: bool) -> Matrix:
    if dense:
        return np.diag(values)
    places = np.arange(len(values) + 1, dtype=np.int32)
    return scipy.sparse.csr_array((values, places[:-1], places), shape=(len(values),) * 2)


def column_squares(matrix: Matrix) -> NDArray[np.float64]:
    if isinstance(matrix, np.ndarray):
        return np.asarray((matrix**2).sum(axis=0))
    matrix = matrix.tocsr()
    return np.bincount(matrix.indices, matrix.data**2, matrix.shape[1]).astype(float)


def weighted_rows(weights: NDArray[np.float64], matrix: Matrix) -> NDArray[np.float64]:
    """w' M."""
    if isinstance(matrix, np.ndarray):
        return np.asarray(weights @ matrix)
    matrix = matrix.tocsr()
    terms = matrix.data * np.repeat(weights, np.diff(matrix.indptr))
    return np.bincount(matrix.indices, terms, matrix.shape[1]).astype(float)


def row_variances(matrix: Matrix, covariance: Matrix) -> NDArray[np.float64]:
    """The diagonal of M V M', for a V that stores all of its own."""
    if isinstance(matrix, np.ndarray) or covariance.nnz > covariance.shape[0]:
        return np.asarray(((matrix @ covariance) * matrix).sum(axis=1)).clip(0.0)
    matrix = matrix.tocsr()
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    terms = matrix.data**2 * covariance.data[matrix.indices]
    return np.bincount(rows, terms, matrix.shape[0]).astype(float)
