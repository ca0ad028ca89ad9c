"""BokehJS from the installed Bokeh, so that no page needs the internet."""

from importlib.resources import files


def folder() -> str:
    """Where its files are, for a server to send."""
    return str(files("bokeh") / "server" / "static" / "js")


def scripts(*components: str) -> list[str]:
    """Its code. Bokeh's own tags would also fetch what any library that happens to be loaded asks for."""
    from bokeh.resources import Resources

    return Resources(mode="inline", components=["bokeh", *components], log_level="warn").js_raw
