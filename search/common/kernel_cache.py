"""Chooses the folders in which compiled kernels are cached.

numba notices a change to a kernel's own file only, although it compiles in the helpers and constants of other
files. Each module therefore has a folder of its own, named after a hash of every file in `search/` that the module
imports, directly or not. Kernels must not read constants from outside `search/`.
"""

import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

import numba
from llvmlite import binding as llvm

SEARCH_FOLDER = Path(__file__).parents[1]
RELATIVE_IMPORT = re.compile(r"^ *from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def cache_folder() -> Path | None:
    """Return a writable folder for this installation and CPU, or None if there is none."""
    platform = f"{sys.version} {numba.__version__} {llvm.get_host_cpu_name()} {SEARCH_FOLDER}"
    name = f"kernels-{hashlib.sha256(platform.encode()).hexdigest()[:16]}"
    for root in _cache_roots():
        if _is_writable(root / name):
            return root / name
    return None


@cache
def module_folder(source: Path) -> Path | None:
    """Return the folder for the kernels of one source file, or None if nothing can be cached."""
    if (root := cache_folder()) is None:
        return None
    return root / f"{source.stem}-{digest(dependencies(source, SEARCH_FOLDER))}"


def completion_marker() -> Path | None:
    """Return the file whose existence says that every kernel of this source code is in the cache."""
    if (root := cache_folder()) is None:
        return None
    return root / f"compiled-{digest(SEARCH_FOLDER.rglob('*.py'))}"


def dependencies(source: Path, package: Path) -> set[Path]:
    """Return `source` and all files under `package` that it imports, directly or through others."""
    found = {source}
    unread = [source]
    while unread:
        for imported in _imported_files(unread.pop()):
            if imported not in found and imported.is_relative_to(package):
                found.add(imported)
                unread.append(imported)
    return found


def digest(sources: Iterable[Path]) -> str:
    """Return a short hash of the names and contents of these files."""
    hashed = hashlib.sha256()
    for source in sorted(sources):
        hashed.update(bytes(source) + source.read_bytes())
    return hashed.hexdigest()[:16]


@cache
def _imported_files(source: Path) -> tuple[Path, ...]:
    """Return the files that the relative imports of `source` name."""
    return tuple(path for path in _import_candidates(source) if path.is_file())


def _import_candidates(source: Path) -> Iterator[Path]:
    for dots, module, names in RELATIVE_IMPORT.findall(source.read_text(encoding="utf-8")):
        target = source.parents[len(dots) - 1].joinpath(*module.split("."))
        yield target.with_suffix(".py")
        yield target / "__init__.py"
        for name in re.findall(r"\w+", names):
            yield target / f"{name}.py"


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _cache_roots() -> Iterator[Path]:
    """Yield the folders to try, in order of preference."""
    for variable in ("OMLOOP_CACHE_DIR", "NUMBA_CACHE_DIR"):
        if named := os.environ.get(variable):
            yield Path(named)
    users = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 - never raises
    if not users.startswith("~"):
        yield Path(users, "omloop")
