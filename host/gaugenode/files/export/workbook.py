"""Writing rows as an xlsx workbook, straight into its archive.

openpyxl would spool each sheet to a temporary file, drop a float's last digit, and take far longer.
"""

import re
import zipfile
from collections.abc import Callable, Iterator
from datetime import UTC
from itertools import chain, islice
from typing import IO, Any, BinaryIO
from xml.sax.saxutils import escape

from gaugenode.files.export.rows import Kind, Rows, as_json, remembered

MOST_ROWS = 1_048_576  # in a sheet, its header included
_MOST_BYTES = 2**30  # in a sheet, so that its entry in the archive needs no ZIP64
_UNIX_EPOCH = 25569  # as a spreadsheet's day number

_MAIN = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
_PACKAGE = "http://schemas.openxmlformats.org/package/2006"
_RELATION = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_CONTENT = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
# Cell formats: 0 plain, 1 time, 2 heading, 3 text (which stays text when it is edited), 4 local time.
_STYLES = f"""<styleSheet {_MAIN}>
<numFmts count="2"><numFmt numFmtId="164" formatCode="yyyy-mm-dd hh:mm:ss &quot;UTC&quot;"/>
<numFmt numFmtId="165" formatCode="yyyy-mm-dd hh:mm:ss"/></numFmts>
<fonts count="2"><font><sz val="11"/><name val="Calibri"/></font>
<font><b/><sz val="11"/><name val="Calibri"/></font></fonts>
<fills count="2"><fill><patternFill patternType="none"/></fill>
<fill><patternFill patternType="gray125"/></fill></fills>
<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>
<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>
<cellXfs count="5"><xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>
<xf numFmtId="164" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>
<xf numFmtId="0" fontId="1" fillId="0" borderId="0" xfId="0" applyFont="1"/>
<xf numFmtId="49" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>
<xf numFmtId="165" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/></cellXfs>
<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>
</styleSheet>"""
_FROZEN_HEADER = (
    '<sheetViews><sheetView workbookViewId="0">'
    '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>'
)
_WIDTHS: dict[Kind, int] = {"time": 24, "local time": 24, "label": 18, "text": 16, "object": 60}
# What XML cannot hold, and text that looks like the format's own escape for that.
_UNWRITABLE = re.compile("[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9a-fA-F]{4}_)")


@remembered
def _text(text: str) -> str:
    kept = _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", text)
    return f's="3" t="inlineStr"><is><t xml:space="preserve">{escape(kept)}</t></is>'


_CELLS: dict[Kind, Callable[[Any], str]] = {
    "label": _text,
    "text": _text,
    "integer": "><v>{}</v>".format,
    "number": "><v>{!r}</v>".format,
    "flag": 't="b"><v>{:d}</v>'.format,
    "time": lambda time: f's="1"><v>{_UNIX_EPOCH + round(time) / 86400!r}</v>',
    "local time": lambda time: f's="4"><v>{_UNIX_EPOCH + time.replace(tzinfo=UTC).timestamp() / 86400!r}</v>',
    "object": lambda value: _text(as_json(value)),
}


def write_workbook(file: BinaryIO, rows: Rows) -> int:
    """Rows beyond a sheet's limit go on in another sheet. Returns how many there were."""
    remaining = rows.converted(_CELLS)
    titles: list[str] = []
    count = 0
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        while (first := list(islice(remaining, 1))) or not titles:
            titles.append(f"{rows.name} {len(titles) + 1}" if titles else rows.name)
            with archive.open(f"xl/worksheets/sheet{len(titles)}.xml", "w") as sheet:
                count += _write_sheet(sheet, rows.columns, chain(first, remaining))
        for name, xml in _parts(titles).items():
            archive.writestr(name, _DECLARATION + xml)
    return count


def _letters(place: int) -> str:
    """
    >>> _letters(0), _letters(25), _letters(26)
    ('A', 'Z', 'AA')
    """
    return (_letters(place // 26 - 1) if place >= 26 else "") + chr(ord("A") + place % 26)


def _write_sheet(sheet: IO[bytes], columns: dict[str, Kind], rows: Iterator[list[str | None]]) -> int:
    letters = [_letters(place) for place in range(len(columns))]
    widths = "".join(
        f'<col min="{number}" max="{number}" customWidth="1"'
        f' width="{max(_WIDTHS.get(kind, 12), len(name) + 3)}"/>'
        for number, (name, kind) in enumerate(columns.items(), 1)
    )
    size = sheet.write(
        f"{_DECLARATION}<worksheet {_MAIN}>{_FROZEN_HEADER}<cols>{widths}</cols><sheetData>".encode()
    )
    header: list[str | None] = [f's="2" t="inlineStr"><is><t>{name}</t></is>' for name in columns]
    for number, cells in enumerate(chain([header], rows), 1):
        row = str(number)
        xml = "".join(
            [f'<c r="{at}{row}" {cell}</c>' for at, cell in zip(letters, cells, strict=True) if cell]
        )
        size += sheet.write(f'<row r="{row}">{xml}</row>'.encode())
        if number == MOST_ROWS or size > _MOST_BYTES:
            break
    sheet.write(b"</sheetData></worksheet>")
    return number - 1


def _parts(titles: list[str]) -> dict[str, str]:
    """The rest of the package (ECMA-376)."""
    sheets = "".join(
        f'<sheet name="{title}" sheetId="{number}" r:id="rId{number}"/>'
        for number, title in enumerate(titles, 1)
    )
    parts = {f"worksheets/sheet{number}.xml": "worksheet" for number in range(1, len(titles) + 1)}
    parts["styles.xml"] = "styles"
    types = "".join(
        f'<Override PartName="/xl/{name}" ContentType="{_CONTENT}.{kind}+xml"/>'
        for name, kind in (parts | {"workbook.xml": "sheet.main"}).items()
    )
    return {
        "[Content_Types].xml": f'<Types xmlns="{_PACKAGE}/content-types">'
        '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{types}</Types>',
        "_rels/.rels": _relationships({"xl/workbook.xml": "officeDocument"}),
        "xl/workbook.xml": f'<workbook {_MAIN} xmlns:r="{_RELATION}">'
        f"<bookViews><workbookView/></bookViews><sheets>{sheets}</sheets></workbook>",
        "xl/_rels/workbook.xml.rels": _relationships(parts),
        "xl/styles.xml": _STYLES,
    }


def _relationships(targets: dict[str, str]) -> str:
    listed = "".join(
        f'<Relationship Id="rId{number}" Type="{_RELATION}/{kind}" Target="{target}"/>'
        for number, (target, kind) in enumerate(targets.items(), 1)
    )
    return f'<Relationships xmlns="{_PACKAGE}/relationships">{listed}</Relationships>'
