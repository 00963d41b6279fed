"""Chooses jointly among candidate links that compete for a particle."""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from uvms_vision.arrays import Array

_DENSE = 200
"""With fewer claimants, setting up the sparse solver takes longer than the dense one's whole work."""
_RESOLUTION = 1000
"""Costs are rounded to whole numbers, because the solver can cycle on fractions that nearly tie."""


def assign(candidates: Array, gains: Array) -> Array:
    """For each row, one of its (N, K) candidates or -1, none given twice, for the largest sum of gains."""
    chosen = np.full(len(candidates), -1)
    rows, ranks = np.nonzero(gains > 0)
    columns = candidates[rows, ranks]
    alone = (np.bincount(rows)[rows] == 1) & (np.bincount(columns)[columns] == 1)
    chosen[rows[alone]] = columns[alone]
    if alone.all():
        return chosen

    claimants, claimant = np.unique(rows[~alone], return_inverse=True)
    prizes, prize = np.unique(columns[~alone], return_inverse=True)
    solve = _solve_dense if len(claimants) < _DENSE else _solve_sparse
    winners, won = solve(claimant, prize, gains[rows, ranks][~alone])
    chosen[claimants[winners]] = prizes[won]
    return chosen


def _solve_dense(rows: Array, columns: Array, gains: Array) -> tuple[Array, Array]:
    table = np.zeros((rows.max() + 1, columns.max() + 1))
    table[rows, columns] = gains
    winners, won = linear_sum_assignment(table, maximize=True)
    real = table[winners, won] > 0
    return winners[real], won[real]


def _solve_sparse(rows: Array, columns: Array, gains: Array) -> tuple[Array, Array]:
    """Each row also gets a column of its own, which stands for going without."""
    own, width = np.arange(rows.max() + 1), columns.max() + 1
    worth = np.append(np.round(_RESOLUTION * gains), np.zeros(len(own)))
    graph = csr_matrix((worth.max() + 1 - worth, (np.append(rows, own), np.append(columns, width + own))))
    winners, won = min_weight_full_bipartite_matching(graph)
    return winners[won < width], won[won < width]
