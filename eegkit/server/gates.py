"""What a visitor gets in place of a lesson: a request for the token, a goodbye, or word that the server is full."""

from importlib.resources import files
from typing import Any

from jupyter_server.auth.login import LoginFormHandler
from jupyter_server.auth.logout import LogoutHandler
from tornado.template import Template
from voila.tornado.handler import TornadoVoilaHandler

from .kernels import NoPlaceError


def _page(**fields: Any) -> str:
    source = (files(__package__) / "notice.html").read_text(encoding="utf-8")
    return Template(source, name="notice.html").generate(**fields).decode()


class LessonPage(TornadoVoilaHandler):
    async def get(self, path: str | None = None) -> None:
        # Voila does not set the cookie that a closing tab needs in order to end its kernel.
        self.xsrf_token  # noqa: B018
        try:
            await super().get(path)
        except NoPlaceError as refusal:
            self.set_status(503)
            self.set_header("Retry-After", 30)
            self.write(_page(notice="full", max_pages=refusal.max_pages))


class LogoutPage(LogoutHandler):
    def render_template(self, name: str, **fields: Any) -> str:
        """Takes the place of Jupyter's logout.html, which Voila cannot render."""
        return _page(notice="left", has_token=bool(self.identity_provider.token))


class TokenPage(LoginFormHandler):
    def render_template(self, name: str, **fields: Any) -> str:
        """Takes the place of Jupyter's login.html, which gets a ``message`` after a wrong token."""
        return _page(notice="token", was_wrong=bool(fields.get("message")), xsrf_field=self.xsrf_form_html())
