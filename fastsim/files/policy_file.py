"""Policy files: JSON."""

from fastsim.base import checks
from fastsim.base.disk import FilePath, as_path, read_bytes, write_text
from fastsim.base.errors import InputError, located, shown
from fastsim.files.documents import check_version, document_text, json_text, parse_json
from fastsim.model.policy import Policy, format_version

FORMAT_VERSION = 2

_REQUIRED = ("order_up_to", "levels", "fractions")


def load_policy(path: FilePath) -> Policy:
    """Read a policy file, or the policy in what `plan --json` or `simulate --json` printed."""
    with located(path):
        document = parse_json(document_text(read_bytes(as_path(path)), path))
        check_version(document, FORMAT_VERSION)
        fields = document.get("policy", document)
        if not isinstance(fields, dict) or not set(_REQUIRED) <= set(fields):
            checks.keys(fields, _REQUIRED, ("smoothing", "names", "method", "format_version"))
        # Other keys are the user's own notes.
        return Policy(
            *(fields[key] for key in _REQUIRED),
            smoothing=fields.get("smoothing") or 0.0,
            names=fields.get("names"),
            method=fields.get("method"),
        )


def save_policy(policy: Policy, path: FilePath) -> None:
    if not isinstance(policy, Policy):
        raise InputError(f"expected a Policy, not {shown(policy)}")
    write_text(path, json_text({"format_version": format_version(policy), **policy.to_dict()}))
