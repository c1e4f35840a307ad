"""Policy files: JSON."""

from typing import Any

from fastsim.base import checks
from fastsim.base.disk import FilePath, as_path, read_bytes, write_text
from fastsim.base.errors import InputError, listed, located, shown, warn
from fastsim.files.documents import check_version, document_text, json_text, parse_json
from fastsim.files.rules_file import RulesSource, read_rules, with_functions
from fastsim.model.keys import DEFAULTS, NEWEST_FORMAT, RULES
from fastsim.model.policy import Policy, format_version
from fastsim.tables.reader import TABLE_SUFFIXES

_REQUIRED = ("order_up_to", "levels", "fractions")
_RECORDS = ("means", "suppliers", "names", "method", "planned_for")
_ONCE_NOTES = ("parameters", "memory")
_OPTIONAL = (*DEFAULTS["policy"], "depots", *_RECORDS, "format_version", "note", "comment")


def load_policy(path: FilePath, *, rules: RulesSource = None) -> Policy:
    """Read a policy file, or the policy in what `plan --json` or `simulate --json` printed.

    A file holds only the names of own rules. To run them, give `rules`: the Python file that
    defines them, a module, or a mapping from names to functions.
    """
    functions = read_rules(rules)
    with located(path):
        document = _document(path)
        check_version(document, NEWEST_FORMAT)
        fields = document.get("policy", document)
        if not isinstance(fields, dict) or not set(_REQUIRED) <= set(fields):
            checks.keys(fields, _REQUIRED, _OPTIONAL)
        # Without a rule, an older file may have notes under the names of a rule's keys.
        older = document.get("format_version", 1) < 3 and fields.keys().isdisjoint(RULES)
        notes = [key for key in _ONCE_NOTES if older and key in fields]
        keys = [key for key in DEFAULTS["policy"] if key not in notes]
        if unused := [key for key in fields if key not in (*_REQUIRED, *_OPTIONAL)] + notes:
            warn([f"{path}: keys that were not used: {listed(unused, 10)}"])
        record = fields.get("planned_for")  # an older file may have a note of that name
        depots = _depots(fields, document.get("format_version", 1))
        given = {key: fields[key] for key in keys if _is_set(fields.get(key))}
        return Policy(
            *(fields[key] for key in _REQUIRED),
            **with_functions(given, functions),
            means=fields.get("means") if fields.get("smoothing") else None,
            depots=depots,
            suppliers=fields.get("suppliers") if depots else None,
            names=fields.get("names"),
            method=fields.get("method"),
            planned_for=record if isinstance(record, dict) and "checksum" in record else None,
        )


def _is_set(value: Any) -> bool:
    return bool(value) or type(value) in (int, float)


def _document(path: FilePath) -> dict[str, Any]:
    content = read_bytes(as_path(path))
    if as_path(path).suffix.lower() in (*TABLE_SUFFIXES, ".toml") and b"{" not in content[:16]:
        raise InputError(
            "a policy is a JSON file, as from plan --out policy.json; only allocate for a folder "
            "or --all-items takes a study's policies.csv"
        )
    return parse_json(document_text(content, path))


def _depots(fields: dict[str, Any], version: int) -> Any:
    """The key "depots", or None if a file of format 1 uses it for a note of another shape."""
    depots = fields.get("depots")
    entries = depots.values() if isinstance(depots, dict) else ()
    ours = any(isinstance(e, dict) and e.keys() & {"level", "fraction"} for e in entries)
    return depots if ours or version > 1 else None


def save_policy(policy: Policy, path: FilePath) -> None:
    """Write a policy as JSON, with its format version. Own rules are saved by name only."""
    if not isinstance(policy, Policy):
        raise InputError(f"expected a Policy, not {shown(policy)}")
    write_text(path, json_text({"format_version": format_version(policy), **policy.to_dict()}))
