"""Small workbooks in each format, from {title: rows}.

A cell is a value, a (value, number format) pair, or ERROR. The format STRUCK strikes it through.
"""

import io
import struct
import zipfile
from datetime import date
from xml.sax.saxutils import escape

import openpyxl
import xlwt

ERROR, STRUCK = "#DIV/0!", "0.00"


def _cells(rows):
    for r, row in enumerate(rows):
        for c, cell in enumerate(row):
            value, code = cell if isinstance(cell, tuple) else (cell, None)
            if value is not None:
                yield r, c, value, "yyyy-mm-dd" if isinstance(value, date) else code


def zipped(members):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return saved.getvalue()


def xlsx(sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for r, c, value, code in _cells(rows):
            cell = sheet.cell(r + 1, c + 1, value)
            cell.number_format = code or "General"
            cell.font = openpyxl.styles.Font(strike=code == STRUCK)
    book.save(saved)
    return saved.getvalue()


def xls(sheets):
    book, saved = xlwt.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.add_sheet(title)
        for r, c, value, code in _cells(rows):
            if value == ERROR:
                sheet.row(r).set_cell_error(c, ERROR)
            else:
                font = "font: struck_out on" if code == STRUCK else ""
                sheet.write(r, c, value, xlwt.easyxf(font, num_format_str=code or "General"))
    book.save(saved)
    return saved.getvalue()


def _record(kind, body=b""):
    def packed(n):
        return bytes([n]) if n < 128 else bytes([n & 127 | 128]) + packed(n >> 7)

    return packed(kind) + packed(len(body)) + body


def _wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def xlsb(sheets, first_row=0, columns=b""):
    """The records of [MS-XLSB] that a reader needs."""
    codes, members, index, links = [None], {}, b"", ""
    for number, (title, rows) in enumerate(sheets.items(), 1):
        data, last = b"", None
        for r, c, value, code in _cells(rows):
            if r != last:
                data, last = data + _record(0, struct.pack("<I13x", r + first_row)), r
            if code not in codes:
                codes.append(code)
            place = struct.pack("<II", c, codes.index(code))
            if value == ERROR:
                data += _record(3, place + b"\x07")
            elif isinstance(value, str):
                data += _record(6, place + _wide(value))
            else:
                figure = (value - date(1899, 12, 30)).days if isinstance(value, date) else value
                data += _record(5, place + struct.pack("<d", figure))
        widths = _record(390) + _record(60, columns) + _record(391) if columns else b""
        start = _record(129) + _record(148, bytes(16)) + widths + _record(145)
        members[f"xl/worksheets/sheet{number}.bin"] = start + data + _record(146) + _record(130)
        index += _record(156, struct.pack("<II", 0, number) + _wide(f"r{number}") + _wide(title))
        links += f'<Relationship Id="r{number}" Target="worksheets/sheet{number}.bin"/>'
    styles = _record(615, struct.pack("<I", len(codes) - 1))
    for n, code in enumerate(codes[1:], 165):
        styles += _record(44, struct.pack("<H", n) + _wide(code))
    fonts = (_record(43, struct.pack("<HH17x", 220, flags) + _wide("Arial")) for flags in (2, 8))
    styles += _record(616) + _record(611, struct.pack("<I", 2)) + b"".join(fonts) + _record(612)
    styles += _record(617, struct.pack("<I", len(codes)))
    for n, code in enumerate(codes):
        styles += _record(47, struct.pack("<HHH10x", 0, n and 164 + n, code == STRUCK))
    members["xl/styles.bin"] = styles + _record(618)
    members["xl/workbook.bin"] = _record(131) + _record(143) + index + _record(144) + _record(132)
    members["xl/_rels/workbook.bin.rels"] = f"<Relationships>{links}</Relationships>"
    return zipped(members)


def _ods_cell(cell):
    value, code = cell if isinstance(cell, tuple) else (cell, "")
    if value is None:
        return "<table:table-cell/>"
    if value == ERROR:
        kind = 'table:formula="of:=1/0" office:value-type="string"'
    elif isinstance(value, str):
        kind = 'office:value-type="string"'
    elif isinstance(value, date):
        kind = f'office:value-type="date" office:date-value="{value}"'
    elif "%" in code:
        kind = f'office:value-type="percentage" office:value="{value}"'
    elif "€" in code:
        kind = f'office:value-type="currency" office:currency="EUR" office:value="{value}"'
    else:
        style = 'table:style-name="thousands"' if code.endswith(",") else ""
        kind = f'{style} office:value-type="float" office:value="{value}"'
    if code == STRUCK:
        kind += ' table:style-name="struck"'
    return f"<table:table-cell {kind}><text:p>{escape(str(value))}</text:p></table:table-cell>"


def ods(sheets, repeats=1):
    """As LibreOffice does, blank cells and rows run to the sheet's edge."""
    edge = '<table:table-cell table:number-columns-repeated="16000"/>'
    body = ""
    for title, rows in sheets.items():
        body += f'<table:table table:name="{title}">'
        for row in rows:
            body += f'<table:table-row table:number-rows-repeated="{repeats}">'
            body += f"{''.join(map(_ods_cell, row))}{edge}</table:table-row>"
        body += f'<table:table-row table:number-rows-repeated="1000000">{edge}</table:table-row>'
        body += "</table:table>"
    spaces = {name: name for name in ("office", "table", "text", "style")} | {"number": "datastyle"}
    declared = " ".join(
        f'xmlns:{prefix}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for prefix, name in spaces.items()
    )
    styles = (
        '<number:number-style style:name="N1"><number:number number:display-factor="1000"/>'
        '</number:number-style><style:style style:name="thousands" style:data-style-name="N1"/>'
        '<style:style style:name="struck"><style:text-properties '
        'style:text-line-through-style="solid"/></style:style>'
    )
    content = (
        f"<office:document-content {declared}><office:automatic-styles>{styles}"
        f"</office:automatic-styles><office:body><office:spreadsheet>{body}</office:spreadsheet>"
        "</office:body></office:document-content>"
    )
    mimetype = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": mimetype, "content.xml": content})


WRITERS = {"xlsx": xlsx, "xls": xls, "xlsb": xlsb, "ods": ods}
