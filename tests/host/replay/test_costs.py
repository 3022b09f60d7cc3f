from itertools import islice

import pytest

from lanefix.errors import MicroPythonError
from lanefix.replay import costs
from lanefix_rover.solution import Solution


def test_a_heap_too_small_for_the_bytecode_runs_out(simulation, qemu_image):
    with pytest.raises(MicroPythonError, match="MemoryError"):
        next(costs.measure(simulation.steps(), heap_kb=40))


@pytest.mark.parametrize("hungry_epoch", [0, 30, 99])
def test_the_search_finds_the_heap_of_the_hungriest_epoch(hungry_epoch):
    epochs = [costs.EpochCost(Solution(2300, at), {}, 100 * 1024, 0) for at in range(100)]

    def run(count, heap_kb):
        for at, epoch in enumerate(islice(epochs, count)):
            if heap_kb < (171 if at == hungry_epoch else 123):
                raise MicroPythonError("MemoryError: memory allocation failed")
            yield epoch

    assert costs.smallest_heap_kb(run, epochs) in (171, 172)
