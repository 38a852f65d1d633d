"""The faults a user can mend. Each message names the file, the place and the remedy."""


class InputError(ValueError):
    """A file cannot be used as it is, or an output cannot be written. The command exits with 1."""


class UsageError(ValueError):
    """The options are wrong, whatever the files hold. The command exits with 2."""
