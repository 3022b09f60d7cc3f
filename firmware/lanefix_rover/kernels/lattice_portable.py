"""Kernels that decorrelate ambiguities, in ulab or NumPy.

Row j of a basis says how much of each old unknown the new unknown j stands for. Its last row does the same for the
right-hand side. The first three unknowns are the position; the others are integers.
"""

from math import sqrt

from lanefix_rover.kernels.arrays import floats, np
from lanefix_rover.kernels.factor_portable import reflect, with_noise
from lanefix_rover.kernels.layout import LATTICE, POSITION
from lanefix_rover.kernels.workspace import assign, borrow, strips

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.kernels.arrays import Array

_SWAP_FACTOR = 0.99  # Lovász's constant; the usual 0.75 leaves an order that is too poor for bootstrapping


def rebase(root: "Array", floors: "Array", basis: "Array", out: "Array", size: int) -> None:
    """Write into `out` the root of `size` unknowns from POSITION on, in the basis.

    First each ambiguity gets noise with the information in `floors`. The root's rows from POSITION on may be spoiled.
    """
    noise = [(slot + 3, floor) for slot, floor in enumerate(floors[: size - 3].tolist())]
    block = borrow(LATTICE + 1, size)
    assign(block, root[POSITION : POSITION + size, POSITION:].transpose())
    block = with_noise(block, noise)
    changed = borrow(LATTICE + 1, size, after=block.size)
    for start, stop in strips(changed):
        changed[start:stop] = np.dot(basis[start:stop], block)
    out[:] = 0.0
    reflect(out[:size], changed)


def reduce(root: "Array", basis: "Array", size: int, most_swaps: int) -> int:
    """Reorder and combine the integers until the last are the most precise (Lenstra, Lenstra and Lovász 1982).

    Returns the number of swaps. After `most_swaps` it stops, and a later call carries on.
    """
    # One row holds a column of the root and its row of the basis, which always change together.
    rows = len(root)
    both = borrow(rows + 1, 2 * rows + 1)
    assign(both[:, :rows], root.transpose())
    assign(both[:, rows:], basis)
    swaps, k = 0, 4
    while k < size and swaps < most_swaps:
        a, b, c = float(both[k - 1, k - 1]), float(both[k, k - 1]), float(both[k, k])
        times = round(b / a) if abs(b) < 1e6 * abs(a) else 0
        b -= times * a
        if b * b + c * c < _SWAP_FACTOR * a * a:
            _swap(both, k, times)
            swaps += 1
            k = max(k - 1, 4)
        else:
            k += 1
    if swaps:
        assign(root, both[:, :rows].transpose())
        assign(basis, both[:, rows:])
    return swaps


def _swap(both: "Array", k: int, times: int) -> None:
    """Take `times` of unknown k - 1 from unknown k, exchange the two, and restore the triangle."""
    moved = both[k] - times * both[k - 1]
    if times:
        # Other entries are reduced only once they have grown: bootstrapping does not depend on them.
        entries, diagonal = moved[:k].tolist(), np.diag(both[:k, :k]).tolist()
        for i in range(k - 2, 2, -1):
            if 1e6 * abs(diagonal[i]) > abs(entries[i]) > 2.0 * abs(diagonal[i]):
                moved -= round(entries[i] / diagonal[i]) * both[i]
                entries = moved[:k].tolist()
    both[k] = both[k - 1]
    both[k - 1] = moved
    b, c = float(moved[k - 1]), float(moved[k])
    norm = sqrt(b * b + c * c)
    b, c = b / norm, c / norm
    pair = both[k - 1 :, k - 1 : k + 1]
    pair[:] = np.dot(pair, floats(((b, -c), (c, b))))
    both[k - 1, k] = 0.0
