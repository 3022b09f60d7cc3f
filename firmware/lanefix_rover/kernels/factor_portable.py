"""Kernels on an information root, in ulab or NumPy.

A root is an upper triangle R with one more column y. It says that R x = y, with errors of unit variance
(Bierman 1977, the square-root information filter). Any orthogonal mixing of its rows says the same.
"""

from lanefix_rover.kernels import layout
from lanefix_rover.kernels.arrays import FLOAT, floats, np, overwrite, zeros

try:
    from lanefix_rover.kernels.householder_lapack import reflect
except ImportError:
    from lanefix_rover.kernels.householder_portable import reflect

__all__ = [
    "absorb",
    "invert_rows",
    "loosen",
    "loosened",
    "new_roots",
    "observe",
    "recall",
    "reflect",
    "store",
    "substitute",
]

TYPE_CHECKING = False
if TYPE_CHECKING:
    from lanefix_rover.kernels.arrays import Array


def new_roots() -> "tuple[Array, Array]":
    """A root to work on, and a shelf that keeps another. Whatever is written below the root's diagonal may spoil it."""
    return zeros((layout.STATES, layout.STATES + 1)), zeros((layout.STATES, layout.STATES + 1))


def store(root: "Array", shelf: "Array") -> None:
    """Copy the root to its shelf."""
    overwrite(shelf, root)


def recall(root: "Array", shelf: "Array") -> None:
    """Copy it back."""
    overwrite(root, shelf)


def absorb(root: "Array", code: "Array", phase: "Array", groups: bytearray, slots: int) -> None:
    """Add the first `slots` measurements of two designs. In each design, every group has an unknown clock error."""
    groups_used = floats(list(groups[:slots]))
    members = groups_used == floats(range(max(groups) + 1)).reshape((max(groups) + 1, 1))
    block = np.concatenate((_equations(code[:, :slots], members), _equations(phase[:, :slots], members)), axis=1)
    reflect(root, block)


def observe(root: "Array", equations: "list[list[tuple[int, float]]]") -> None:
    """Add sparse equations of unit variance, each a list of (column, entry)."""
    block = zeros((layout.STATES + 1, len(equations)))
    for i, entries in enumerate(equations):
        for column, entry in entries:
            block[column, i] = entry
    reflect(root, block)


def loosen(root: "Array", noise: "list[tuple[int, float]]") -> None:
    """Add noise to unknowns, given as (column, one over sigma) in rising order of column.

    An information of 0 forgets the unknown, and leaves its row and column empty.
    """
    rows = noise[-1][0] + 1
    block = loosened(root[:rows].transpose().copy(), noise)
    root[:rows] = 0.0
    reflect(root[:rows], block)


def substitute(root: "Array", x: "Array", start: int, stop: int, integers: bool) -> None:
    """Solve for x[start:stop], last first, given the later entries. x ends with -1, against the right-hand side.

    With `integers`, each is rounded before the next is solved, which is bootstrapping.
    """
    x[start:stop] = 0.0
    for j in range(stop - 1, start - 1, -1):
        row = root[j]
        value = np.dot(row, x)
        if value:
            value = -float(value / row[j])
            x[j] = round(value) if integers and abs(value) < 1e6 else value


def invert_rows(root: "Array", out: "Array", size: int) -> None:
    """Put the first rows of the inverse of R into `out`, as far as column `size`. The rest is cleared."""
    out[:] = 0.0
    for j in range(out.shape[0]):
        out[j, j] = 1.0
    for j in range(size):
        out[:, j] = (out[:, j] - np.dot(out[:, :j], root[:j, j])) / root[j, j] if j else out[:, 0] / root[0, 0]


def loosened(block: "Array", noise: "list[tuple[int, float]]") -> "Array":
    """The equations of `block`, one in each column, after noise is added to some unknowns.

    Each old unknown is tied to its new self by one more equation, and is then eliminated.
    """
    count = len(noise)
    width, equations = block.shape
    both = zeros((count + width, equations))
    both[count:] = block
    ties = zeros((count, count + width))
    for i, (column, information) in enumerate(noise):
        both[i] = block[column]
        both[count + column] = 0.0
        ties[i, i] = information
        ties[i, count + column] = -information
    reflect(ties, both)
    return both[count:]


def _equations(design: "Array", members: "Array") -> "Array":
    """A design as full equations, one in each column, with the clock errors projected out."""
    slots = design.shape[1]
    block = zeros((layout.STATES + 1, slots))
    channels = np.eye(slots // 2, dtype=FLOAT)
    block[: slots // 2, 0::2] = channels * design[layout.IONOSPHERE_TERM, 0::2]
    block[: slots // 2, 1::2] = channels * design[layout.IONOSPHERE_TERM, 1::2]
    block[layout.TROPOSPHERE : layout.AMBIGUITIES] = design[layout.TROPOSPHERE_TERM : layout.AMBIGUITY_TERM]
    block[layout.AMBIGUITIES : layout.AMBIGUITIES + slots] = np.eye(slots, dtype=FLOAT) * design[layout.AMBIGUITY_TERM]
    block[layout.STATES] = design[layout.RESIDUAL]
    clocks = members * design[layout.WEIGHT]
    shares = np.dot(block, clocks.transpose()) / (np.sum(clocks * clocks, axis=1) + 1e-20)
    block -= np.dot(shares, clocks)
    return block
