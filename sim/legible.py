"""File names as text, though they need not be."""


def legible(text: str) -> str:
    r"""Text that holds a path, made fit to print, or to write as UTF-8.

    A byte of the path that is not UTF-8 is spelt out, as `\xe9`, which `paths.located` reads back.
    """
    try:
        return text.encode(errors="surrogateescape").decode(errors="backslashreplace")
    except UnicodeEncodeError:  # half of a UTF-16 pair, which Windows allows in a name
        return text.encode(errors="backslashreplace").decode()
