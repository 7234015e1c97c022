"""Printing file names that are not valid UTF-8."""


def legible(text: str) -> str:
    r"""Return text that holds a path in a form that can be printed, or written as UTF-8.

    A byte of the path that is not UTF-8 is spelt out, as `\xe9`, which `paths.located` reads back.
    """
    try:
        return text.encode(errors="surrogateescape").decode(errors="backslashreplace")
    except UnicodeEncodeError:  # half of a UTF-16 pair, which Windows allows in a name
        return text.encode(errors="backslashreplace").decode()
