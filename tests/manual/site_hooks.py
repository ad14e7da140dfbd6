"""What MkDocs does to each page, so that one Markdown source serves the site and the repository."""


def on_page_content(html, **_):
    """In a table's code, GitHub needs a backslash before a bar, and MkDocs would show it."""
    return html.replace("\\|", "|")
