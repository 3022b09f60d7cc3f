"""Kernels on an information root, in ulab or NumPy.

A root is an upper triangle R with one more column y. It says that R x = y, with errors of unit variance
(Bierman 1977, the square-root information filter). Any orthogonal mixing of its rows says the same.
"""

from lanefix_rover.kernels import layout
from lanefix_rover.kernels.arrays import floats, np, overwrite, zeros
from lanefix_rover.kernels.workspace import assign, borrow, strips

try:
    from lanefix_rover.kernels.householder_lapack import reflect, with_noise
except ImportError:
    from lanefix_rover.kernels.householder_portable import reflect, with_noise

__all__ = [
    "absorb",
    "invert_rows",
    "add_noise",
    "with_noise",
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
    """A root to work on, and a memory that keeps another. What is written below the root's diagonal may spoil it."""
    return zeros((layout.STATES, layout.STATES + 1)), zeros((layout.STATES, layout.STATES + 1))


def store(root: "Array", memory: "Array") -> None:
    """Copy the root to the memory."""
    overwrite(memory, root)


def recall(root: "Array", memory: "Array") -> None:
    """Copy it back."""
    overwrite(root, memory)


def absorb(root: "Array", code: "Array", phase: "Array", groups: bytearray, slots: int) -> None:
    """Add the first `slots` measurements of two designs. In each design, every group has an unknown clock error."""
    groups_used = floats(list(groups[:slots]))
    members = groups_used == floats(range(max(groups) + 1)).reshape((max(groups) + 1, 1))
    block = borrow(layout.STATES + 1, 2 * slots)
    _write_equations(block, 0, code[:, :slots], members)
    _write_equations(block, slots, phase[:, :slots], members)
    reflect(root, block)


def observe(root: "Array", equations: "list[list[tuple[int, float]]]") -> None:
    """Add sparse equations of unit variance, each a list of (column, entry)."""
    block = borrow(root.shape[1], len(equations))
    for i, entries in enumerate(equations):
        for column, entry in entries:
            block[column, i] = entry
    reflect(root, block)


def add_noise(root: "Array", noise: "list[tuple[int, float]]") -> None:
    """Add noise to unknowns, given as (column, one over sigma) in rising order of column.

    An information of 0 forgets the unknown, and leaves its row and column empty.
    """
    rows = noise[-1][0] + 1
    block = borrow(root.shape[1], rows)
    assign(block, root[:rows].transpose())
    root[:rows] = 0.0
    reflect(root[:rows], with_noise(block, noise))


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


def _write_equations(block: "Array", first: int, design: "Array", members: "Array") -> None:
    """Write a design as full equations, one in each column from `first` on, with the clock errors projected out."""
    slots, width = design.shape[1], block.shape[1]
    equations, elements = block[:, first : first + slots], block.reshape((block.size,))[first:]
    for band in (0, 1):  # slot 2 * channel + band has its entry in the channel's row
        elements[band :: width + 2][: slots // 2] = design[layout.IONOSPHERE_TERM, band::2]
    equations[layout.TROPOSPHERE : layout.AMBIGUITIES] = design[layout.TROPOSPHERE_TERM : layout.AMBIGUITY_TERM]
    elements[layout.AMBIGUITIES * width :: width + 1][:slots] = design[layout.AMBIGUITY_TERM]
    equations[layout.STATES] = design[layout.RESIDUAL]
    clocks = members * design[layout.WEIGHT]
    squares = np.sum(clocks * clocks, axis=1) + 1e-20
    for start, stop in strips(equations):
        strip = equations[start:stop]
        strip -= np.dot(np.dot(strip, clocks.transpose()) / squares, clocks)
