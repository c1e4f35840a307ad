"""Where the machine code is kept. This rests on private parts of Numba; see `compiler`.

Numba's own cache misses edits to callees in other files, fails where no folder is writable, and
shares an unlocked index between processes. Here a file's name is a hash of all that the code
depends on, and a file appears whole or not at all, so nothing is stale and nothing needs a lock.
"""

import contextlib
import hashlib
import os
import pickle
import sys
import uuid
from importlib.resources import files
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys

_FOLDER = Path(__file__).parent
# A zip is read through the importer. A folder is not, since what pip leaves of an earlier install
# can take the package's name. It may be shipped without its sources.
_PACKAGE = _FOLDER if _FOLDER.is_dir() else files(__package__)
_MODULES = [file for file in _PACKAGE.iterdir() if file.name.endswith((".py", ".pyc"))]
if not _MODULES:
    raise ImportError("the kernels cannot be read, so their machine code could be stale")
# Hashed at import, with the code, so that a later edit cannot label old code as new.
_SOURCES = hashlib.sha256(b"\0".join(m.read_bytes() for m in sorted(_MODULES, key=str))).digest()
_RELEASE = getattr(sys.modules.get("fastsim"), "__version__", None)


def cache_folders() -> list[Path]:
    """Where machine code is looked for, and saved in the first that can be written to."""
    if numba.config.CACHE_DIR:
        return [Path(numba.config.CACHE_DIR) / "fastsim"]
    folders = [_FOLDER / "__pycache__"]
    with contextlib.suppress(RuntimeError):  # an account without a home folder
        user = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
        folders.append(Path(user or Path.home() / ".cache") / "fastsim")
    return folders


class Cache(NullCache):
    def __init__(self, name: str) -> None:
        self._name = name

    def _paths(self, signature: Any, context: Any) -> list[Path]:
        versions = (_RELEASE, numba.__version__, llvmlite.__version__, sys.version)
        options = (numba.config.BOUNDSCHECK, int(numba.config.OPT))
        target = repr((str(signature), context.codegen().magic_tuple(), versions, options))
        key = hashlib.sha256(_SOURCES + target.encode()).hexdigest()[:32]
        return [folder / f"{self._name}-{key}.bin" for folder in cache_folders()]

    def load_overload(self, signature: Any, context: Any) -> Any:
        with contextlib.suppress(Exception):  # Numba has changed, so it compiles anew
            return self._load(signature, context)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(Exception):
            self._save(signature, result)

    def _load(self, signature: Any, context: Any) -> Any:
        for path in self._paths(signature, context):
            try:
                content = path.read_bytes()
            except OSError:
                continue
            checksum, payload = content[:32], content[32:]
            if checksum == hashlib.sha256(payload).digest():
                rtsys.initialize(context)
                return CompileResult._rebuild(context, *pickle.loads(payload))
        return None

    def _save(self, signature: Any, result: Any) -> None:
        payload = serialize.dumps(result._reduce())
        for path in self._paths(signature, result.target_context):
            partial = path.with_suffix(f".{uuid.uuid4().hex}.tmp")
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                partial.write_bytes(hashlib.sha256(payload).digest() + payload)
                partial.replace(path)
                return
            except OSError:
                with contextlib.suppress(OSError):
                    partial.unlink()
