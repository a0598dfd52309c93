"""A login's password, from the environment or a file."""

import os
import re
from pathlib import Path

from edge_mlu.config.logins import Login
from edge_mlu.devices.points import describe
from edge_mlu.errors import InputError


def read_password(settings: Login, folder: Path, place: str) -> str:
    """Empty if there is no login. `place` names its table. Raises InputError."""
    if settings.password_env is not None:
        # The variable's name is not repeated, as it may be the password itself.
        if settings.password_env not in os.environ:
            raise InputError(
                f"{place}.password_env",
                "The environment has no variable of this name.",
                "Set it to the password.",
            )
        return os.environ[settings.password_env]
    if settings.password_file is None:
        return ""
    try:
        data = (folder / settings.password_file).read_bytes()
        is_wide = data.startswith((b"\xff\xfe", b"\xfe\xff"))
        text = data.decode("utf-16" if is_wide else "utf-8-sig")
        if password := re.split("[\r\n]", text)[0]:
            return password
        reason = "its first line is empty"
    except (OSError, UnicodeError) as error:
        reason = describe(error) if isinstance(error, OSError) else "it is not UTF-8"
    raise InputError(
        f"{place}.password_file",
        f"Cannot use the file: {reason}.",
        "Name a text file whose first line is the password.",
    )
