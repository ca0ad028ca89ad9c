"""The lessons' drawings, which lie in the package so that a notebook shows them wherever it is."""

from importlib.resources import files

_FOLDER = files(__package__) / "pictures"


def drawing_names() -> list[str]:
    return sorted(file.name.removesuffix(".svg") for file in _FOLDER.iterdir())


def drawing_html(name: str) -> str:
    picture = (_FOLDER / f"{name}.svg").read_text(encoding="utf-8")
    return f'<div class="ek-drawing">{picture}</div>'
