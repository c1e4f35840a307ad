"""Writing a small workbook in each format, from a dict of cells for each sheet."""

import io
import re
import struct
import zipfile
from dataclasses import dataclass

import openpyxl


@dataclass
class Styled:
    value: float
    code: str


@dataclass
class Over:
    """A merged cell."""

    value: object
    rows: int = 1
    columns: int = 1


ERROR, FORMULA = "#REF!", "=2*2"


def placed(cells):
    """Each cell's row, column, value and format, in order, and the merged ranges."""
    found, spans = [], []
    for (row, column), cell in sorted(((r % 2**20, c % 2**14), v) for (r, c), v in cells.items()):
        if isinstance(cell, Over):
            spans.append((row, row + cell.rows - 1, column, column + cell.columns - 1))
        found.append((row, column, getattr(cell, "value", cell), getattr(cell, "code", "General")))
    return found, spans


def zipped(parts):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return content.getvalue()


def edited(content, change):
    archive = zipfile.ZipFile(io.BytesIO(content))
    parts = {name: archive.read(name) for name in archive.namelist()}
    return zipped({n: change(p) if "worksheets/" in n else p for n, p in parts.items()})


def xlsx(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, cells in sheets.items():
        sheet, (found, spans) = book.create_sheet(name), placed(cells)
        for row, column, value, code in found:
            sheet.cell(row + 1, column + 1, value).number_format = code
        for top, bottom, left, right in spans:
            sheet.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    book.save(content := io.BytesIO())
    return content.getvalue()


def prefixed_xlsx(sheets):
    def change(xml):
        xml = re.sub(rb"<(/?)(?=\w)", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x=")
        return re.sub(rb'(r="\w+") (s="\d+")', rb"\2 \1", xml).replace(b'"', b"'")

    return edited(xlsx(sheets), change)


def ods(sheets):
    xml = ""
    for name, cells in sheets.items():
        found, spans = placed(cells)
        sizes = {(t, left): (b - t + 1, right - left + 1) for t, b, left, right in spans}
        xml, next_row = xml + f'<table:table table:name="{name}">', 0
        for row in sorted({cell[0] for cell in found}):
            if row > next_row:
                xml += f'<table:table-row table:number-rows-repeated="{row - next_row}">'
                xml += "<table:table-cell/></table:table-row>"
            xml, next_row, next_column = xml + "<table:table-row>", row + 1, 0
            for _, column, value, code in (cell for cell in found if cell[0] == row):
                if gap := column - next_column:
                    xml += f'<table:table-cell table:number-columns-repeated="{gap}"/>'
                xml, next_column = xml + "<table:table-cell ", column + 1
                if size := sizes.get((row, column)):
                    xml += 'table:number-rows-spanned="{}" '.format(*size)
                    xml += f'table:number-columns-spanned="{size[1]}" '
                xml += ods_value(value, code) + "</table:table-cell>"
            xml += "</table:table-row>"
        xml += "</table:table>"
    return ods_archive(xml)


def ods_value(value, code):
    if value == FORMULA:
        return 'table:formula="of:=2*2">'
    if isinstance(value, str):
        error = ' table:formula="of:=#REF!" calcext:value-type="error"' * (value == ERROR)
        return f'office:value-type="string"{error}><text:p>{value}</text:p>'
    kind = "percentage" if code.endswith("%") else "float"
    return f'office:value-type="{kind}" office:value="{value}">'


def ods_archive(tables):
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f"<office:document-content>{tables}</office:document-content>",
        }
    )


def record(kind, layout="", *numbers, texts=()):
    body = struct.pack("<" + layout, *numbers)
    body += b"".join(struct.pack("<I", len(text)) + text.encode("utf-16-le") for text in texts)
    sevens = (bytes([n] if n < 128 else [n % 128 + 128, n // 128]) for n in (kind, len(body)))
    return b"".join(sevens) + body


def xlsb(sheets):
    codes = ["General", "0%", "0.0 %", '0"%"', "yyyy-mm-dd", "[h]:mm"]
    styles = record(615, "I", len(codes))
    styles += b"".join(record(44, "H", 164 + k, texts=[code]) for k, code in enumerate(codes))
    styles += record(616) + record(617, "I", len(codes))
    styles += b"".join(record(47, "HH12x", 0, 164 + k) for k in range(len(codes))) + record(618)
    parts, listing, links = {"xl/styles.bin": styles}, b"", ""
    for number, (name, cells) in enumerate(sheets.items()):
        found, spans = placed(cells)
        part, last = record(129) + record(148, "16x") + record(145), None
        for row, column, value, code in found:
            part, last = part + record(0, "I13x", row) * (row != last), row
            if value == ERROR:
                part += record(3, "IIB", column, 0, 0x17)
            elif isinstance(value, str):
                part += record(6, "II", column, 0, texts=[value])
            else:
                part += record(5, "IId", column, codes.index(code), value)
        part += record(146) + b"".join(record(176, "4I", *span) for span in spans) + record(130)
        parts[f"xl/worksheets/{number}.bin"] = part
        listing += record(156, "II", 0, number + 1, texts=[f"r{number}", name])
        links += f'<Relationship Id="r{number}" Type="worksheet" Target="worksheets/{number}.bin"/>'
    parts["xl/workbook.bin"] = record(131) + record(143) + listing + record(144) + record(132)
    parts["xl/_rels/workbook.bin.rels"] = f"<Relationships>{links}</Relationships>"
    return zipped(parts)


WRITERS = {"xlsx": xlsx, "prefixed.xlsm": prefixed_xlsx, "ods": ods, "xlsb": xlsb}
