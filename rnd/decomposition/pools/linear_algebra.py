"""Dense algebra on wide matrices. It keeps off BLAS, whose threads would ignore the limit and slow the others."""

import numpy as np

from rnd.base.arrays import Floats

_POWER_STEPS = 8


def product(left: Floats, right: Floats) -> Floats:
    return np.asarray(np.einsum("ij,jk->ik", left, right))


def principal_mixes(matrix: Floats, most: int) -> tuple[Floats, Floats, Floats]:
    """Orthonormal mixes of the rows as columns, the mixed rows' norms in falling order, and the mixed rows.

    The norms are singular values of a projection, so none is above the matrix's own by more than 1e-7 of the first.
    """
    basis = np.eye(len(matrix))
    if len(matrix) > most:
        sketch = np.random.default_rng(0).normal(size=(most, len(matrix)))
        basis = np.linalg.qr(np.einsum("ik,jk->ij", matrix, product(sketch, matrix)))[0]
        matrix = product(basis.T, matrix)
    squares, vectors = np.linalg.eigh(np.einsum("ik,jk->ij", matrix, matrix))
    vectors = vectors[:, ::-1]
    return product(basis, vectors), np.sqrt(squares[::-1].clip(min=0)), product(vectors.T, matrix)


def norm_from_above(matrix: Floats) -> tuple[float, Floats, Floats]:
    """Bounds a non-negative matrix's norm (Collatz and Wielandt), with two unit vectors that nearly attain it."""
    right = np.ones(matrix.shape[1])
    for _ in range(_POWER_STEPS):
        left = np.einsum("ij,j->i", matrix, right)
        onward = np.einsum("ij,i->j", matrix, left)
        square, right = (onward / right).max(), onward / (onward.max() + 1e-300) + 1e-9
    return float(np.sqrt(square)), left / (np.linalg.norm(left) + 1e-300), right / np.linalg.norm(right)


def independent_columns(matrix: Floats) -> list[int]:
    """Each is the farthest from the span of those before it."""
    rest, chosen = matrix.copy(), []
    for _ in range(min(matrix.shape)):
        squares = np.einsum("ij,ij->j", rest, rest)
        if squares.max() < 1e-18:
            break
        chosen.append(int(squares.argmax()))
        unit = rest[:, chosen[-1]] / np.sqrt(squares.max())
        rest -= unit[:, None] * np.einsum("i,ij->j", unit, rest)
    return chosen
