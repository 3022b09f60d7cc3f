import os
from pathlib import Path

import pytest

from lanefix.runtimes import start


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings, which lies beside the checkout and is read in place."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real recordings are not in ../shared/data")
    return folder


@pytest.fixture(scope="session")
def qemu_image():
    """The Cortex-M image, which is the user's to supply."""
    image = os.environ.get("LANEFIX_QEMU_IMAGE")
    if not image:
        pytest.skip("LANEFIX_QEMU_IMAGE names no MicroPython image for QEMU")
    return Path(image)


@pytest.fixture
def wasm():
    """A fresh MicroPython in WebAssembly, with the firmware ready to import."""
    with start("wasm") as session:
        yield session


@pytest.fixture
def qemu(qemu_image):
    """A fresh MicroPython on the emulated Cortex-M, with the firmware ready to import."""
    with start("qemu") as session:
        yield session


@pytest.fixture(params=["wasm", "qemu"])
def micropython(request):
    """Each of the two in turn."""
    return request.getfixturevalue(request.param)
