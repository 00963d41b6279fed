"""Settles competing claims jointly."""

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from uvms_vision.arrays import Array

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

    worth = np.round(_RESOLUTION * gains[rows, ranks][~alone])
    (claimants, rows), (prizes, columns) = (
        np.unique(a[~alone], return_inverse=True) for a in (rows, columns)
    )
    # Each claimant also gets a column of its own, which stands for going without.
    own = np.arange(len(claimants))
    costs = worth.max() + 1 - np.append(worth, np.zeros(len(own)))
    graph = csr_matrix((costs, (np.append(rows, own), np.append(columns, len(prizes) + own))))
    winners, won = min_weight_full_bipartite_matching(graph)
    real = won < len(prizes)
    chosen[claimants[winners[real]]] = prizes[won[real]]
    return chosen
