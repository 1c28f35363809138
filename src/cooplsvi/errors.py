"""The one error that users are meant to read."""


class UserError(ValueError):
    """Bad input or an unusable file. The message names the cause, so commands print no traceback."""
