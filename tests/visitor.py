"""The public site, with a test client that follows redirects as a browser does."""

from flask.testing import FlaskClient
from mbca_web.app import create_app


class _Visitor(FlaskClient):
    def open(self, *arguments, follow_redirects=True, **named):
        return super().open(*arguments, follow_redirects=follow_redirects, **named)


def public_site(workspace):
    app = create_app(workspace)
    app.test_client_class = _Visitor
    return app
