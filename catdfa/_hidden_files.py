"""Files that operating systems and office programs leave in folders unasked."""

_SYSTEM_NAMES = {"desktop.ini", "thumbs.db", "ehthumbs.db", "icon\r", "__macosx"}


def is_hidden(path: str) -> bool:
    """Return whether a relative path is, or lies within, something that a file browser hides.

    >>> [is_hidden(p) for p in ("a/.DS_Store", "Thumbs.db", "~$book.xlsx", "a/losses.csv")]
    [True, True, True, False]
    """
    names = path.lower().split("/")
    return any(name.startswith((".", "~$")) or name in _SYSTEM_NAMES for name in names)
