"""The firmware as MicroPython bytecode for one kind of processor."""

import hashlib
import re
import subprocess
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

import lanefix_models
import lanefix_rover
from lanefix.errors import InputError
from lanefix.runtimes.cache import cache_folder
from lanefix.runtimes.inlining import inline_constants
from lanefix.runtimes.linking import Linker
from lanefix.runtimes.members import short_members
from lanefix.runtimes.shortening import ENGINE, Members, is_application, shared_names, shorten_names

# mpy-cross's names, in the order of the number in bits 10 to 13 of sys.implementation._mpy.
_ARCHITECTURES = (
    *(None, "x86", "x64", "armv6", "armv6m", "armv7m", "armv7em", "armv7emsp", "armv7emdp"),
    *("xtensa", "xtensawin", "rv32imc"),
)
# Each of these also loads the code of those before it: MPY_FEATURE_ARCH_TEST in MicroPython's py/persistentcode.h.
_THUMB_FAMILY = ("armv6m", "armv7m", "armv7em", "armv7emsp", "armv7emdp")

# The ending of a tuned kernel's name, and the architectures that can load it. Thumb kernels need the FPU.
_KERNEL_ARCHITECTURES = {"_viper": _ARCHITECTURES[1:], "_thumb": ("armv7emsp", "armv7emdp"), "_lapack": ()}

# Their line numbers would take 5 KB of heap. They have no clock, so the same bytes can repeat a failure on the host.
_WITHOUT_LINES = ("lanefix_models", "lanefix_rover.engine", "lanefix_rover.kernels", "lanefix_rover.wire")

# Values of `kernels`, and the tuned kernels that each allows. "viper" is what a board that is not Arm runs.
KERNEL_CHOICES = {"tuned": ("_viper", "_thumb"), "viper": ("_viper",), "portable": ()}


def architecture_of(mpy_flags: int) -> str | None:
    """The machine code that a MicroPython with this `sys.implementation._mpy` loads, if any."""
    number = mpy_flags >> 10 & 15
    return _ARCHITECTURES[number] if number < len(_ARCHITECTURES) else None


def can_load(architecture: str | None, compiled_for: str | None) -> bool:
    """Whether a MicroPython of this architecture loads files compiled for that one. None is bytecode alone."""
    if architecture in _THUMB_FAMILY and compiled_for in _THUMB_FAMILY:
        return _THUMB_FAMILY.index(compiled_for) <= _THUMB_FAMILY.index(architecture)
    return compiled_for in (None, architecture)


def compile_firmware(architecture: str | None, kernels: str = "tuned") -> dict[str, bytes]:
    """The models and the firmware as bytecode, by relative path, such as `lanefix_rover/rover.mpy`.

    `architecture` is mpy-cross's -march, or None for bytecode alone. Kernels that it cannot load are left out, and
    so are those that `kernels` ("tuned", "viper" or "portable") does not allow.
    """
    return {
        name.removesuffix(".py") + ".mpy": compile_module(source, name, architecture)
        for name, source in firmware_sources(architecture, kernels).items()
    }


def compile_module(source: Path, name: str, architecture: str | None) -> bytes:
    """One module's bytecode. `name` is its relative path."""
    compiler = _compiler()
    options = ["-s", _module_name(name), *([f"-march={architecture}"] if architecture else [])]
    if _module_name(name).startswith(_WITHOUT_LINES):
        options.append("-O3")
    recipe = repr((options, compiler, Path(compiler).stat().st_mtime_ns)).encode()
    text = _rewritten(source, name)
    if b"lanefix_rover.engine" in text or _module_name(name).startswith(ENGINE):
        text = _linker().source_of(_module_name(name), text)
    cached = cache_folder("bytecode") / f"{hashlib.sha256(recipe + text).hexdigest()[:32]}.mpy"
    if not cached.exists():
        with tempfile.TemporaryDirectory(dir=cached.parent) as scratch:
            inlined, output = Path(scratch, "module.py"), Path(scratch, "module.mpy")
            inlined.write_bytes(text)
            done = subprocess.run([compiler, *options, "-o", output, inlined], capture_output=True, text=True)
            if done.returncode:
                raise InputError(f"{source}: mpy-cross refused it: {' '.join(done.stderr.split())}")
            output.replace(cached)
    return cached.read_bytes()


def check_syntax(source: bytes, name: str) -> None:
    """Raise InputError, with the line, unless MicroPython's compiler takes this source."""
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "module.py").write_bytes(source)
        command = [_compiler(), "-march=armv7emsp", "module.py"]  # an architecture lets viper code pass
        done = subprocess.run(command, cwd=scratch, capture_output=True, text=True, errors="replace")
    if done.returncode:
        line, cause = re.search(r"line \d+", done.stderr), done.stderr.strip().rpartition("\n")[2]
        raise InputError(f"{name}: {line[0] + ': ' if line else ''}MicroPython cannot compile it: {cause}")


def firmware_sources(architecture: str | None, kernels: str) -> dict[str, Path]:
    """The modules that a target loads, by relative path. Each package of the engine holds the modules joined to it."""
    joined = _linker().joined
    return {name: path for name, path in _sources(architecture, kernels).items() if _module_name(name) not in joined}


def _sources(architecture: str | None, kernels: str) -> dict[str, Path]:
    folders = [Path(package.__path__[0]) for package in (lanefix_models, lanefix_rover)]
    return {
        path.relative_to(folder.parent).as_posix(): path
        for folder in folders
        for path in sorted(folder.rglob("*.py"))
        if _is_wanted(path.stem, architecture, kernels)
    }


def _module_name(path: str) -> str:
    """Tracebacks use this, which MicroPython holds anyway: a path would be one more string in the heap."""
    return path.removesuffix(".py").removesuffix("/__init__").replace("/", ".")


def _is_wanted(module: str, architecture: str | None, kernels: str) -> bool:
    return all(
        ending in KERNEL_CHOICES[kernels] and architecture in able
        for ending, able in _KERNEL_ARCHITECTURES.items()
        if module.endswith(ending)
    )


def _rewritten(source: Path, name: str) -> bytes:
    try:
        return shorten_names(inline_constants(source.read_bytes()), _module_name(name), *_names())
    except SyntaxError as error:
        raise InputError(f"{source}: line {error.lineno}: {error.msg}") from None


@cache
def _linker() -> Linker:
    """Of the engine, and of the modules that import a part of it."""
    sources = {}
    for name, path in _sources("armv7emsp", "tuned").items():
        if b"lanefix_rover.engine" in path.read_bytes() or _module_name(name).startswith(ENGINE):
            with suppress(InputError):  # that module is refused when its own turn comes
                sources[_module_name(name)] = _rewritten(path, name)
    return Linker(sources)


@cache
def _names() -> tuple[frozenset[str], Members]:
    """Those that may not be shortened, and the short ones of the classes' members."""
    agents = {path.name: path for path in Path(__file__).with_name("target").glob("*.py")}
    shared, engine, application, others = set[str](), list[bytes](), list[bytes](), list[bytes]()
    for name, path in (_sources("armv7emsp", "tuned") | agents).items():
        with suppress(SyntaxError):  # that module is refused when its own turn comes
            shared |= shared_names(source := path.read_bytes())
            module = _module_name(name)
            (engine if module.startswith(ENGINE) else application if is_application(module) else others).append(source)
    return frozenset(shared), tuple(short_members(engine, application, others).items())


@cache
def _compiler() -> str:
    import mpy_cross

    return str(mpy_cross.mpy_cross)
