"""The zip archive of a workbook, in which parts can be replaced before it is read."""

import io
import posixpath
import zipfile
from xml.etree import ElementTree

from fastsim.tables.sizes import check_unpacked


class Archive:
    def __init__(self, content: bytes) -> None:
        self._content = content
        self._zip = zipfile.ZipFile(io.BytesIO(content))
        check_unpacked(sum(member.file_size for member in self._zip.infolist()))
        self._members = {_key(name): name for name in self._zip.namelist()}
        self._replaced: dict[str, bytes] = {}

    def __contains__(self, part: str) -> bool:
        return _key(part) in self._members

    def read(self, part: str) -> bytes:
        """Return a part's original bytes, which are empty if there is no such part."""
        return self._zip.read(self._members[_key(part)]) if part in self else b""

    def replace(self, part: str, content: bytes) -> None:
        self._replaced[_key(part)] = content

    def content(self) -> bytes:
        if not self._replaced:
            return self._content
        with zipfile.ZipFile(result := io.BytesIO(), "w") as archive:
            for key, name in self._members.items():
                archive.writestr(name, self._replaced.get(key) or self.read(key))
        return result.getvalue()

    def links(self, part: str) -> dict[str, str]:
        """The parts that an Excel part refers to, by their identifier and by their kind."""
        folder, name = posixpath.split(part)
        listing = self.read(posixpath.join(folder, "_rels", f"{name}.rels"))
        return {
            key: posixpath.normpath(posixpath.join(folder, link.get("Target", "")))
            for link in ElementTree.fromstring(listing or b"<none/>")
            for key in (link.get("Id", ""), link.get("Type", "").rpartition("/")[2])
        }

    def workbook_part(self) -> str | None:
        parts = self.links("").get("officeDocument", ""), "xl/workbook.xml", "xl/workbook.bin"
        return next((part for part in parts if part in self), None)


def _key(part: str) -> str:
    return part.replace("\\", "/").lstrip("/").lower()
