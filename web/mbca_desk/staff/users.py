"""The desk's users. Staff can see them, and an admin can change them."""

from flask import Blueprint, Response, redirect
from flask.typing import ResponseReturnValue
from flask_wtf import FlaskForm
from mbca_web import parameters
from mbca_web.navigation import Tab
from werkzeug.exceptions import Conflict
from wtforms import SelectField, TextAreaField

from mbca.market.errors import InputError, records
from mbca.operations.access import accounts, credentials
from mbca.operations.access.accounts import User, UserRole
from mbca.operations.workspace import WrongDatabaseError
from mbca.publication.blocks import Table
from mbca_desk import context, forms, roles, wording
from mbca_desk.page import render, say, show, with_local_times
from mbca_desk.sign_in import has_identity_provider

routes = Blueprint("users", __name__)
_LOG_ROWS_SHOWN = 200
_ROLES = {
    UserRole.PROVIDER: "Provider: bids and sees results, for its own providers only",
    UserRole.VIEWER: "Viewer: reads everything on the TSO's side",
    UserRole.OPERATOR: "Operator: also steers auctions and uploads input",
    UserRole.ADMIN: "Admin: also manages users, the register and standing data",
}


class _Rights(FlaskForm):  # type: ignore[misc]
    role = SelectField("Role", choices={role.value: text for role, text in _ROLES.items()})
    providers = TextAreaField("Providers or agents", description="For the role provider: one on each line.")

    def rights(self) -> tuple[UserRole, list[str]]:
        return UserRole(self.role.data), [line for line in (self.providers.data or "").splitlines() if line.strip()]


class _NewUser(_Rights):
    name = forms.line("Name", "With an identity provider, the user's e-mail address there.", required=True)


@routes.get("/users")
def page() -> Response | str:
    workspace = context.workspace()
    is_admin = roles.may("users.change")
    users = Table(
        "users",
        "Users",
        accounts.user_table(workspace),
        link=(lambda row: context.link("users.change", name=row.name)) if is_admin else None,
    )
    log = Table("access", "Latest sign-ins and changes", accounts.access_log(workspace, _LOG_ROWS_SHOWN))
    offered = [Tab("Add a user", context.link("users.add"))] if is_admin else []
    return show("staff/list.html", "Users", [users, with_local_times(log)], buttons=offered)


@routes.route("/users/add", methods=["GET", "POST"])
def add() -> ResponseReturnValue:
    form = _NewUser()
    trouble = ""
    if form.validate_on_submit():
        name = accounts.user_name(form.name.data or "")
        try:
            warnings = accounts.add_user(context.workspace(), name, *form.rights())
        except InputError as error:
            trouble = _trouble(error)
        else:
            return _saved(name, warnings)
    return render("staff/user.html", "Add a user", form=form, trouble=trouble), 422 if trouble or form.errors else 200


def _trouble(error: InputError) -> str:
    if isinstance(error, WrongDatabaseError):
        raise error
    return wording.sentence(error)


def _saved(name: str, warnings: list[str]) -> ResponseReturnValue:
    say(f"{name} has the role {accounts.described(accounts.user_named(context.workspace(), name))}.")
    say(*warnings[:2], is_warning=True)
    return redirect(context.link("users.change", name=name), 303)


def _named_user() -> User:
    return accounts.user_named(context.workspace(), parameters.given("name") or "")


def _refuse_own_account(subject: User) -> None:
    """So the last admin can never shut everybody out."""
    if subject.name == context.user().name:
        raise Conflict("Only another admin can change or disable you.")


def _gives_links(subject: User) -> bool:
    """With a colleague's link, one admin would be all four eyes."""
    is_second_pair = context.workspace().settings.desk.four_eyes and subject.role in roles.OPERATORS
    return not has_identity_provider() and not is_second_pair


def _user_page(subject: User, form: _Rights, **values: object) -> str:
    return render(
        "staff/user.html",
        subject.name,
        subject=subject,
        form=form,
        tokens=list(records(credentials.token_table(context.workspace(), subject.name))),
        gives_links=_gives_links(subject),
        **values,
    )


def _form_of(subject: User, **options: object) -> _Rights:
    return _Rights(role=subject.role.value, providers="\n".join(subject.providers), **options)


@routes.route("/users/change", methods=["GET", "POST"])
def change() -> ResponseReturnValue:
    subject = _named_user()
    form = _form_of(subject)
    if not form.validate_on_submit():
        return _user_page(subject, form)
    _refuse_own_account(subject)
    try:
        return _saved(subject.name, accounts.change_user(context.workspace(), subject.name, *form.rights()))
    except InputError as error:
        return _user_page(subject, form, trouble=_trouble(error)), 422


@routes.post("/users/disable")
def disable() -> ResponseReturnValue:
    subject = _named_user()
    _refuse_own_account(subject)
    accounts.disable_user(context.workspace(), subject.name)
    say(f"{subject.name} is disabled, and has no session, link or token left.")
    return redirect(context.link("users.page"), 303)


@routes.post("/users/link")
def link() -> str:
    subject = _named_user()
    if not _gives_links(subject):
        raise Conflict("Only `mbca users link`, on the server, gives this user a link.")
    address = context.workspace().settings.desk.url or context.link("morning.home", _external=True)
    sign_in_link = credentials.new_link(context.workspace(), subject.name, address=address)
    return _user_page(subject, _form_of(subject, formdata=None), sign_in_link=sign_in_link)


@routes.post("/users/tokens/<int:number>/revoke")
def revoke(number: int) -> ResponseReturnValue:
    subject = _named_user()
    credentials.revoke_token(context.workspace(), subject.name, number)
    say(f"Token {number} is revoked.")
    return redirect(context.link("users.change", name=subject.name), 303)
