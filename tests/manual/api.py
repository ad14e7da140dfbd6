"""The public names' NumPy-style docstrings as Markdown."""

import inspect
import re
import textwrap
from functools import cached_property

_HEADING = re.compile(r"^(\w[\w ]*)\n-{3,}\n", re.MULTILINE)
_LISTS = ("Parameters", "Attributes", "Returns", "Raises")


def public_objects(package):
    """Each public function and class by its full name; a class is followed by its members."""
    for name in sorted(package.__all__, key=lambda name: (name[0].isupper(), name)):
        value, path = getattr(package, name), f"{package.__name__}.{name}"
        if inspect.isfunction(value):
            yield path, value
        elif inspect.isclass(value):
            yield path, value
            for member_name, member in vars(value).items():
                is_code = inspect.isfunction(member) or _is_property(member)
                if is_code and not member_name.startswith("_"):
                    yield f"{path}.{member_name}", member


def sections(value):
    """A docstring's sections by heading. The text before the first heading is under ""."""
    opening, *rest = _HEADING.split(inspect.cleandoc(value.__doc__ or ""))
    pairs = zip(["", *rest[::2]], [opening, *rest[1::2]], strict=True)
    return {heading: text.strip() for heading, text in pairs}


def entries(section):
    """The (name, description) pairs of a section such as Parameters."""
    for entry in re.split(r"\n(?=\S)", section) if section else ():
        name, _, description = entry.partition("\n")
        yield name.partition(" : ")[0].strip(), " ".join(description.split())


def parameters(function):
    return [p for p in inspect.signature(function).parameters.values() if p.name != "self"]


def reference(package):
    text = "\n\n".join(_entry(name, value) for name, value in public_objects(package))
    return re.sub(r"(?<!`)``(?!`)", "`", text)


def _is_property(member):
    return isinstance(member, property | cached_property)


def _entry(name, value):
    parts = [f"### `{name}`"]
    if inspect.isfunction(value):
        bare = [p.replace(annotation=p.empty) for p in parameters(value)]
        call = f"{name.rpartition('.')[2]}{inspect.Signature(bare)}"
        lines = textwrap.fill(call, 96, subsequent_indent="    ", break_on_hyphens=False)
        parts.append(f"```text\n{lines}\n```")
    for heading, text in sections(value).items():
        if heading == "Examples":
            parts += map(_example, text.split("\n\n"))
        elif heading in _LISTS:
            parts.append(_listed(heading, text))
        else:
            parts.append(f"**{heading}.** {text}" if heading else text)
    return "\n\n".join(filter(None, parts))


def _example(paragraph):
    return f"```pycon\n{paragraph}\n```" if paragraph.startswith(">>>") else paragraph


def _listed(heading, section):
    lines = [f"| {heading} | |", "|---|---|"]
    for names, description in entries(section):
        if description:
            names = ", ".join(f"`{name}`" for name in names.split(", "))
        cells = (cell.replace("|", r"\|") for cell in (names, description))
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)
