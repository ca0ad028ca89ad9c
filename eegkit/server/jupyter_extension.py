"""A Jupyter server extension that sends the lessons' text first in JupyterLab's Voila too, as on Binder."""

from typing import Any

from jupyter_server.utils import url_path_join
from voila.configuration import VoilaConfiguration
from voila.paths import collect_template_paths
from voila.server_extension import load_config_file

from .lesson_page import LessonPage, Lobby


def _jupyter_server_extension_points() -> list[dict[str, str]]:
    return [{"module": __name__}]


def _load_jupyter_server_extension(server: Any) -> None:
    """Extensions are loaded in the order of their names, so this route comes before Voila's own."""
    configuration = VoilaConfiguration(parent=server)
    if local := load_config_file():
        configuration.update_config(local)
    options = {
        "config": server.config,
        "template_paths": collect_template_paths(["voila", "nbconvert"], configuration.template),
        "voila_configuration": configuration,
        "lobby": Lobby(),
    }
    server.web_app.add_handlers(".*$", [(url_path_join(server.base_url, "/voila/render/(.*)"), LessonPage, options)])
