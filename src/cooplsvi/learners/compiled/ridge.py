"""Ridge regression on a fixed table of features. Each function works on plain numbers and on Lanes alike.

Two coordinates interact in Λ only if a chain of feature rows links them. A matrix is therefore stored as
(d, block): entry [i, j] belongs to coordinates i and `partners[i, j]`. One-hot features cost O(d), not O(d²).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cooplsvi.learners.compiled.jit import inline, kernel
from cooplsvi.learners.compiled.lanes import Lanes, Vectors, floats, zeros
from cooplsvi.mdp.checks import Floats, Ints

TILE = 4

Indices = NDArray[np.uint32]  # unsigned, so that Numba emits no check for negative indices


class Features(NamedTuple):
    columns: Indices  # (rows, n): the coordinates that each row uses
    values: Floats  # (rows, n), padded with zeros
    tile_columns: Indices  # (tiles, n): the same table again, in groups of rows
    tile_values: Vectors  # (tiles, n, TILE): one row in each, or a row per lane
    partners: Indices  # (d, block): the coordinates linked to each, itself included
    block_size: Indices  # (d,): how many those are
    position: Indices  # (d,): each coordinate's place among its partners


def distinct_rows(table: Floats) -> tuple[tuple[Ints, ...], Indices]:
    """Number a table's (X, A, ...) distinct entries in order of first appearance.

    Returns the first pair (x, a) with each number, and every pair's number.
    """
    flat = table.reshape(-1, *table.shape[2:])
    number: dict[bytes, int] = {}
    index = np.array([number.setdefault(row.tobytes(), len(number)) for row in flat], dtype=np.uint32)
    return np.unravel_index(np.unique(index, return_index=True)[1], table.shape[:2]), index.reshape(
        table.shape[:2]
    )


def sparse_features(table: Floats, rows_per_vector: int = 1) -> Features:
    """From dense features (..., d)."""
    rows = table.reshape(-1, table.shape[-1])
    columns = _first_true(rows != 0)
    values = np.take_along_axis(rows, columns, axis=1)
    columns = np.where(values != 0, columns, columns[:, :1])  # padding must not link coordinates

    tile_rows = TILE * rows_per_vector
    tiles = np.pad(rows, [(0, -len(rows) % tile_rows), (0, 0)]).reshape(-1, tile_rows, rows.shape[1])
    tile_columns = _first_true(np.count_nonzero(tiles, axis=1) > 0)
    tile_values = zeros(*tile_columns.shape, TILE, width=rows_per_vector)
    used = np.take_along_axis(tiles.swapaxes(1, 2), tile_columns[..., None], axis=1)
    floats(tile_values)[:] = used.reshape(floats(tile_values).shape)

    block = np.arange(rows.shape[1])
    for row in columns:
        block[np.isin(block, block[row])] = block[row[0]]
    linked = block[:, None] == block
    size, position = (mask.sum(axis=1, dtype=np.uint32) for mask in (linked, np.tril(linked, -1)))
    return Features(columns, values, tile_columns, tile_values, _first_true(linked), size, position)


def tiled(features: Features) -> int:
    """The number of rows with their padding, which is the length that a projection fills."""
    return floats(features.tile_values)[:, 0].size


def _first_true(mask: NDArray[np.bool_]) -> Indices:
    """Each row's true positions, followed by false ones up to the longest row's count."""
    return np.argsort(~mask, axis=1, kind="stable")[:, : mask.sum(axis=1).max()].astype(np.uint32, order="C")


@inline
def project(features: Features, weights: Vectors, out: Vectors) -> None:
    """φᵀw for every row."""
    for tile in range(len(features.tile_columns)):
        row = np.uint32(TILE * tile)
        out[row], out[row + 1], out[row + 2], out[row + 3] = project_tile(features, tile, weights)


@inline
def project_tile(features: Features, tile: int, weights: Vectors) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Four vectors at a time share each load of w and keep four sums in flight."""
    a, b, c, d = 0.0, 0.0, 0.0, 0.0
    for n in range(features.tile_columns.shape[1]):
        weight, values = weights[features.tile_columns[tile, n]], features.tile_values[tile, n]
        a += values[0] * weight
        b += values[1] * weight
        c += values[2] * weight
        d += values[3] * weight
    return a, b, c, d


@inline
def multiply(features: Features, matrix: Vectors, vector: Vectors, out: Vectors) -> None:
    for i in range(len(out)):
        total = 0.0
        for j in range(features.block_size[i]):
            total += matrix[i, j] * vector[features.partners[i, j]]
        out[i] = total


@inline
def backup(reward_part: Vectors, next_part: Vectors, values: Vectors, out: Vectors) -> None:
    """reward_part (d,) + Σ_x′ V(x′)·next_part[x′]: a regression target, or θ + μV in the true MDP.

    After the last step V is 0, and `values` may be empty.
    """
    for i in range(len(out)):
        total = reward_part[i]
        for x in range(len(values)):
            total += next_part[x, i] * values[x]
        out[i] = total


@inline
def quadratic_form(features: Features, inverse: Vectors, left: int, right: int) -> Lanes:
    """φ_leftᵀ Λ⁻¹ φ_right, for two rows of one block."""
    total = 0.0
    for m in range(features.columns.shape[1]):
        for n in range(features.columns.shape[1]):
            entry = inverse[features.columns[left, m], features.position[features.columns[right, n]]]
            total += features.values[left, m] * features.values[right, n] * entry
    return total


@inline
def absorb(features: Features, inverse: Vectors, direction: Vectors, variance: Lanes) -> Lanes:
    """Sherman–Morrison for one sample, given Λ⁻¹φ and φᵀΛ⁻¹φ. Returns the growth of ln det Λ."""
    shrink = 1.0 / (1.0 + variance)
    for i in range(len(direction)):
        scaled = shrink * direction[i]
        for j in range(features.block_size[i]):
            inverse[i, j] -= scaled * direction[features.partners[i, j]]
    return log1p(variance)


@inline
def log1p(s: Lanes) -> Lanes:
    """ln(1 + s) = 2·artanh(s / (2 + s)), to rounding for s ≤ 1, which ‖φ‖ ≤ 1 and λ = 1 ensure."""
    y = s / (2.0 + s)
    square = y * y
    fourth = square * square
    series = 0.0
    for n in range(29, 0, -4):  # two terms a turn halves the chain of dependent operations
        series = series * fourth + (1.0 / n + square * (1.0 / (n + 2)))
    return 2.0 * y * series


@inline
def invert_gram(features: Features, visits: Vectors, out: Vectors, pivots: Vectors) -> None:
    """(I + Σ visits·φφᵀ)⁻¹ by Gauss–Jordan elimination. The determinant is the product of `pivots`."""
    for i in range(len(out)):
        for j in range(out.shape[1]):
            out[i, j] = 1.0 if j == features.position[i] else 0.0
    for row in range(len(visits)):
        for m in range(features.columns.shape[1]):
            for n in range(features.columns.shape[1]):
                i, j = features.columns[row, m], features.position[features.columns[row, n]]
                out[i, j] += features.values[row, m] * features.values[row, n] * visits[row]

    for k in range(len(out)):
        size, here = features.block_size[k], features.position[k]
        pivots[k] = out[k, here]
        out[k, here] = 1.0
        for j in range(size):
            out[k, j] /= pivots[k]
        for n in range(size):
            if n != here:
                i = features.partners[k, n]
                factor = out[i, here]
                out[i, here] = 0.0
                for j in range(size):
                    out[i, j] -= factor * out[k, j]


@kernel
def _eliminate(features: Features, visits: Floats, scratch: Floats, pivots: Floats) -> None:
    for n in range(len(visits)):
        invert_gram(features, visits[n], scratch, pivots[n])


def log_determinants(features: Features, visits: Floats) -> Floats:
    """ln det(I + Σ visits·φφᵀ), for visits (..., rows)."""
    flat = np.ascontiguousarray(visits.reshape(-1, visits.shape[-1]))
    pivots = np.empty((len(flat), len(features.partners)))
    _eliminate(features, flat, np.empty(features.partners.shape), pivots)
    return np.log(pivots).sum(axis=1).reshape(visits.shape[:-1])
