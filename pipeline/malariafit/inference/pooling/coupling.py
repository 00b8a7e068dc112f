"""Lining up the draws of places that were fitted apart, so that they can be added and compared row by row."""

import numpy as np
from scipy import special


def coupled(draws: np.ndarray, scores: np.ndarray, joint_scores: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Each column of one place's `draws`, reordered so that it moves with `joint_scores` as it did with `scores`.

    No value changes, so the place keeps its own intervals. The order is that of a stand-in: the column's regression on
    the scores, at the joint scores, plus a residual taken at random (after Iman and Conover, 1982).
    """
    normal = special.ndtri((_ranks(draws) + 0.5) / len(draws))
    centred = scores - scores.mean(axis=0)
    coefficients = np.linalg.lstsq(centred, normal)[0]
    stand_in = joint_scores @ coefficients + random.permutation(normal - centred @ coefficients)
    return np.take_along_axis(np.sort(draws, axis=0), _ranks(stand_in), axis=0)


def _ranks(columns: np.ndarray) -> np.ndarray:
    return np.argsort(np.argsort(columns, axis=0, kind="stable"), axis=0)
