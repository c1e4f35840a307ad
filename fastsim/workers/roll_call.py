"""Asking a Dask cluster whether it has this fastsim, and what its workers can hold."""

import pkgutil
from typing import Any

from fastsim.base.errors import ResourceError
from fastsim.base.machine import Host
from fastsim.base.version import VERSION
from fastsim.workers import remote

ANSWER_SECONDS = 60
INSTALL = (
    f'run pip install ".[dask]" in a checkout of version {VERSION} on the scheduler and on every '
    "worker, and restart them"
)

# A question from the standard library, which a machine without fastsim can still unpickle.
_ASK_VERSION = (pkgutil.resolve_name, "fastsim:__version__")


def check_scheduler(client: Any) -> None:
    try:
        answer = client.run_on_scheduler(*_ASK_VERSION, callback_timeout=ANSWER_SECONDS)
    except OSError:
        raise
    except Exception as error:
        answer = error
    _refuse({"the Dask scheduler": answer} if answer != VERSION else {})


def check_workers(client: Any, addresses: list[str]) -> dict[str, Host]:
    """Check the workers' versions, and return their hosts by address.

    Those that do not answer are left out. They are dying or busy, and tasks check too.
    """
    versions = _ask(client, addresses, *_ASK_VERSION)
    _refuse({_name(worker): answer for worker, answer in versions.items() if answer != VERSION})
    hosts = _ask(client, list(versions), remote.report)
    _refuse({_name(worker): host for worker, host in hosts.items() if not isinstance(host, Host)})
    return hosts


def _ask(client: Any, addresses: list[str], *question: Any) -> dict[str, Any]:
    if not addresses:
        return {}
    try:
        answers = client.run(
            *question, workers=addresses, on_error="return", callback_timeout=ANSWER_SECONDS
        )
    except TimeoutError:
        return {}
    return {key: answer for key, answer in answers.items() if not isinstance(answer, OSError)}


def _name(address: str) -> str:
    return f"the Dask worker at {address}"


def _refuse(faults: dict[str, Any]) -> None:
    if not faults:
        return
    name, answer = min(faults.items())
    if isinstance(answer, ValueError) and "handler has been explicitly disallowed" in str(answer):
        raise ResourceError(f"{name} cannot be asked for its version of fastsim: {answer}")
    if isinstance(answer, Exception):
        fault = f"cannot import fastsim ({answer})"
    else:
        fault = f"runs fastsim {answer}"
    others = f", and {len(faults) - 1} more cannot be used" if len(faults) > 1 else ""
    raise ResourceError(f"{name} {fault}{others}; {INSTALL}")
