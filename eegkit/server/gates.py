"""What a visitor gets in place of a lesson: a request for the token, a goodbye, or word that the server is full."""

from importlib.resources import files
from typing import Any, ClassVar

from jupyter_server.auth.login import LoginFormHandler
from jupyter_server.auth.logout import LogoutHandler
from tornado.template import Template

from .kernels import NoPlaceError
from .lesson_page import LessonPage
from .lesson_text import LessonText


def _page(**fields: Any) -> str:
    source = (files(__package__) / "notice.html").read_text(encoding="utf-8")
    return Template(source, name="notice.html").generate(**fields).decode()


class LimitedLessonPage(LessonPage):
    """The request holds a place until its kernel takes that over."""

    more_page_config: ClassVar[dict[str, Any]] = {"bokehUrl": "/bokeh/bokeh.min.js"}

    def is_wanted(self) -> bool:
        return True

    def is_lesson(self, notebook: Any) -> bool:
        return True

    async def answer(self, text: LessonText, path: str, ticket: str) -> None:
        try:
            await self.kernel_manager.take_place(ticket)
        except NoPlaceError as refusal:
            self.set_status(503)
            self.set_header("Retry-After", 30)
            return self.write(_page(notice="full", max_pages=refusal.max_pages))
        try:
            await super().answer(text, path, ticket)
        finally:
            self.kernel_manager.free_place(ticket)

    def hand_over(self, kernel_id: str, ticket: str) -> None:
        super().hand_over(kernel_id, ticket)
        self.kernel_manager.pass_place(ticket, kernel_id)


class LogoutPage(LogoutHandler):
    def render_template(self, name: str, **fields: Any) -> str:
        """Takes the place of Jupyter's logout.html, which Voila cannot render."""
        return _page(notice="left", has_token=bool(self.identity_provider.token))


class TokenPage(LoginFormHandler):
    def render_template(self, name: str, **fields: Any) -> str:
        """Takes the place of Jupyter's login.html, which gets a ``message`` after a wrong token."""
        return _page(notice="token", was_wrong=bool(fields.get("message")), xsrf_field=self.xsrf_form_html())
