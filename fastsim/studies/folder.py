"""A study's folder.

`manifest.json` is written first, and says which study the folder holds. `parts/` holds the finished
scenarios, in order and without gaps; each file appears whole or not at all. All else is made from
those two and the study file, so a run may be killed at any moment. Where there are no locks, two
runs may save the same scenario, which then counts once.
"""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from fastsim.base import checks
from fastsim.base.disk import PARTIAL_SUFFIX, read_bytes, write_text, writing, writing_to
from fastsim.base.errors import InputError, located
from fastsim.base.lock import LOCK_FILE, holding
from fastsim.base.version import VERSION
from fastsim.files.documents import check_version, json_text, parse_json
from fastsim.model.keys import NEWEST_FORMAT
from fastsim.studies.design import Design
from fastsim.studies.migration import up_to_date
from fastsim.studies.scenario import Record

_RECORD_KEYS = ("scenario", "stockpoints", "depots")
_MANIFEST_KEYS = ("format_version", "version", "fingerprint", "seed", "scenarios", "factors")
_OF_THE_RUN = ("baseline", "measures", "confidence")  # in format 3, where the study states them
_PART_NAME = re.compile(r"(\d{7})-(\d{7})\.json")
_LEFT_BY_DESKTOPS = (".DS_Store", "._", "Thumbs.db", "desktop.ini")  # how their names start


class Folder:
    def __init__(self, path: Path) -> None:
        self.path, self._manifest, self._parts = path, path / "manifest.json", path / "parts"

    def manifest(self) -> dict[str, Any]:
        manifest = self._read(self._manifest)
        with located(self._manifest):
            checks.keys(manifest, _MANIFEST_KEYS, _OF_THE_RUN)
        return manifest

    def format_version(self) -> int | None:
        return self.manifest()["format_version"] if self._manifest.is_file() else None

    @contextmanager
    def claimed(self, design: Design, seed: int) -> Iterator[dict[str, Any]]:
        """Hold the folder for this study, and give its manifest. `seed` is for a new folder."""
        fingerprint = design.fingerprint()
        with writing_to(self.path):
            self._refuse_if_foreign(design, fingerprint)
        with holding(self.path):
            self._refuse_if_foreign(design, fingerprint)  # another run may have just been here
            yield self._prepare(design, fingerprint, seed)

    def _refuse_if_foreign(self, design: Design, fingerprint: str) -> None:
        if self._manifest.exists():
            manifest = self.manifest()
            same_seed = design.run.get("seed", manifest["seed"]) == manifest["seed"]
            if manifest["fingerprint"] != fingerprint or not same_seed:
                code = ", or one with other source for your methods" * bool(design.methods)
                raise InputError(
                    f"{self.path}: it holds a different study (see its study.toml){code}; "
                    "choose another folder"
                )
        elif self.path.exists():
            for entry in self.path.iterdir():
                ours = entry.name == LOCK_FILE or entry.suffix == PARTIAL_SUFFIX
                if not (ours or entry.name.startswith(_LEFT_BY_DESKTOPS)):
                    raise InputError(f"{self.path}: it holds other files; choose a new folder")

    def _prepare(self, design: Design, fingerprint: str, seed: int) -> dict[str, Any]:
        if not self._manifest.exists():
            values = (
                design.format_version,
                VERSION,
                fingerprint,
                seed,
                design.count,
                [*design.factors],
            )
            manifest: dict[str, Any] = dict(zip(_MANIFEST_KEYS, values, strict=True))
            if design.format_version > 2:
                manifest |= {key: design.run[key] for key in _OF_THE_RUN if key in design.run}
            write_text(self._manifest, json_text(manifest))
        manifest = self.manifest()
        with writing_to(self.path):
            folders = {self._parts, self.path, *((self.path / n).parent for n in design.copies)}
            for folder in folders:
                folder.mkdir(exist_ok=True)
                for leftover in folder.glob(f".*{PARTIAL_SUFFIX}"):
                    leftover.unlink(missing_ok=True)
        for name, content in design.files(manifest["seed"]).items():
            if not (self.path / name).exists():
                with writing(self.path / name) as file:
                    file.write(content)
        return manifest

    def save(self, records: list[Record], format_version: int) -> None:
        first, last = records[0]["scenario"]["scenario"], records[-1]["scenario"]["scenario"]
        part = {"format_version": format_version, "records": records}
        write_text(self._parts / f"{first:07}-{last:07}.json", json.dumps(part, allow_nan=False))

    def finished(self) -> int:
        return self._listing()[1]

    def records(self) -> Iterator[Record]:
        for path, repeated in self._listing()[0]:
            try:
                yield from self._records_of(path)[repeated:]
            except InputError as error:
                raise InputError(
                    f"{error}; if it is damaged, delete it and the later parts"
                ) from None

    def _records_of(self, path: Path) -> list[Record]:
        document = self._read(path)
        try:
            records = [up_to_date(record) for record in document["records"]]
            whole = all(isinstance(r[key], dict) for r in records for key in _RECORD_KEYS)
        except (KeyError, TypeError):
            whole = False
        if not whole:
            raise InputError(f"{path}: it does not hold the records of scenarios")
        return records

    def _listing(self) -> tuple[list[tuple[Path, int]], int]:
        """Return each part with the count of scenarios it repeats, and the number finished."""
        paths, finished = [], 0
        for path in sorted(self._parts.glob("*.json")):
            if numbers := _PART_NAME.fullmatch(path.name):
                if int(numbers[1]) > finished:
                    raise InputError(
                        f"{path}: the part with scenario {finished} is missing; restore it, or "
                        "delete this part and the later ones"
                    )
                paths.append((path, finished - int(numbers[1])))
                finished = max(finished, int(numbers[2]) + 1)
        return paths, finished

    @staticmethod
    def _read(path: Path) -> dict[str, Any]:
        with located(path):
            document = parse_json(read_bytes(path).decode(errors="replace"))
            check_version(document, NEWEST_FORMAT)
        return document
