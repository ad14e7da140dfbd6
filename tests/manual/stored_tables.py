"""Stored tables' declarations as Markdown."""

_UNITS = {
    "money": "Money",
    "contract money": "Contract's currency",
    "fraction": "Fraction",
    "years": "Years",
    "whole": "Whole number",
    "number": "Number",
    "by row": "Varies by row",
    "study return": "The measure's",
    "study risk": "The measure's",
}
_TYPES = {"text": "Text", "boolean": "True or false", "integer or text": "Whole number or text"}


def stored_tables(tables):
    return "\n\n".join(map(_section, tables))


def _section(table):
    about = f"{table.title}. A row for each {table.row}."
    if table.with_labels:
        about += " Your own labels follow these columns."
    parts = [f"### `{table.name}`", about, _columns("Column", table.declared)]
    if table.measures:
        parts.append(_columns("Measure", table.measures))
    return "\n\n".join(parts)


def _columns(heading, columns):
    lines = [f"| {heading} | Unit | Meaning |", "|---|---|---|"]
    for column in columns:
        name = f"`{column.name}`"
        if column.se:
            name += " ±"
        if column.optional:
            name += " †"
        unit = _TYPES.get(column.data_type) or _UNITS[column.quantity]
        meaning = column.meaning.replace("|", r"\|")
        lines.append(f"| {name} | {unit} | {meaning} |")
    return "\n".join(lines)
