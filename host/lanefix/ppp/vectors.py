"""Arithmetic on arrays of vectors, which lie along the last axis."""

import numpy as np

from lanefix.gnss.arrays import Floats


def dot(a: Floats, b: Floats) -> Floats:
    """The scalar product of each pair."""
    return np.asarray(np.einsum("...i,...i", a, b))


def length(vectors: Floats) -> Floats:
    """The length of each."""
    return np.sqrt(dot(vectors, vectors))


def unit(vectors: Floats) -> Floats:
    """The direction of each."""
    return vectors / length(vectors)[..., None]


def from_axes(axes: Floats, components: Floats) -> Floats:
    """The vectors that have these components along the rows of `axes`."""
    return np.asarray(np.einsum("...ij,...i->...j", axes, components))
