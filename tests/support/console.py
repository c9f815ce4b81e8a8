"""A visitor of the console, with plain httpx: it reads pages and sends their forms."""

import itertools

import pyotp
from lxml import html

from services.identity import accounts

PASSWORD = "een lang wachtwoord"
_numbers = itertools.count()


def new_user(gateway, role, organisation="001"):
    name = f"{role.split()[0]}{next(_numbers)}"
    return accounts.add(gateway.chain, name, organisation, role.split(), PASSWORD).name


def fields_of(answer, action):
    """Of the form whose action ends so, as a browser would send them."""
    forms = html.fromstring(answer.text).xpath("//main//form[@method='post']")
    (form,) = (each for each in forms if each.get("action", "").endswith(action))
    return dict(form.form_values())


class Visitor:
    def __init__(self, gateway, role=None, organisation="001"):
        gateway = gateway.serving(organisation)
        self.http = gateway.client(headers={"Accept-Language": "en"})
        if role:
            self.name = new_user(gateway, role, organisation)
            assert self.log_in(self.name).status_code == 303

    def log_in(self, name, password=PASSWORD, path="/login"):
        return self.submit(self.form(path, ""), path, username=name, password=password)

    def page(self, path, **params):
        answer = self.http.get(path, params=params or None)
        assert answer.status_code == 200, (path, answer.status_code)
        return html.fromstring(answer.text)

    def text(self, path, **params):
        return " ".join(self.page(path, **params).find(".//main").text_content().split())

    def numbers(self, path="/signals", **params):
        return [
            int(text) for text in self.page(path, **params).xpath("//td[@class='number']/text()")
        ]

    def form(self, path, action):
        return fields_of(self.http.get(path).raise_for_status(), action)

    def submit(self, fields, action, **changes):
        return self.http.post(action, data=fields | changes)

    def set_up_second_factor(self):
        """Returns the authenticator, and the recovery codes."""
        fields = self.form("/second-factor", "")
        app = pyotp.TOTP(fields["secret"])
        shown = self.submit(
            fields, "/second-factor", code=app.now(), password=PASSWORD
        ).raise_for_status()
        return app, html.fromstring(shown.text).xpath("//li/code/text()")

    def upload(self, content):
        fields, files = self.form("/upload", ""), {"file": ("signaal.xml", content)}
        return self.http.post("/upload", data=fields, files=files).headers["location"]
