"""A user name, and where its password is kept."""

from typing import Self

from pydantic import Field, model_validator

from edge_mlu.config.tables import BadKeyError, Table


class Login(Table):
    username: str | None = Field(None, min_length=1)
    password_env: str | None = Field(None, min_length=1)
    password_file: str | None = Field(None, min_length=1)

    @model_validator(mode="after")
    def _login_fits(self) -> Self:
        passwords = (self.password_env is not None) + (self.password_file is not None)
        if passwords != (self.username is not None):
            raise ValueError(
                'A login is "username" with either "password_env" or "password_file". '
                "Give one such pair, or none of them."
            )
        return self


def refuse_password(table: object) -> None:
    if isinstance(table, dict) and "password" in table:
        raise BadKeyError(
            "password", 'A password does not belong here. Use "password_env" or "password_file".'
        )
