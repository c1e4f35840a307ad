"""Names that fit beside a plot, and can still be told apart."""

from collections import defaultdict
from collections.abc import Iterable

_LONGEST = 44
_HEAD, _TAIL = 20, 23
_CONTEXT = 6  # characters before the first one that differs


def short_labels(names: Iterable[object]) -> dict[object, str]:
    """Shorten each long name by its middle, unless that is where it differs from another."""
    alike = defaultdict(list)
    for name in dict.fromkeys(names):
        text = str(name)
        alike[text if len(text) <= _LONGEST else f"{text[:_HEAD]}…{text[-_TAIL:]}"].append(name)
    labels: dict[object, str] = {}
    for label, group in alike.items():
        labels |= {group[0]: label} if len(group) == 1 else _kept_apart(group)
    return labels


def _kept_apart(names: list[object]) -> dict[object, str]:
    texts = [str(name) for name in names]
    same = [len(set(letters)) == 1 for letters in zip(*texts, strict=False)]
    start = max([*same, False].index(False) - _CONTEXT, _HEAD)
    labels = [f"{text[:_HEAD]}…{text[start : start + _TAIL]}…" for text in texts]
    if len(set(labels)) < len(labels):
        labels = [f"{label} [{number}]" for number, label in enumerate(labels, 1)]
    return dict(zip(names, labels, strict=True))
