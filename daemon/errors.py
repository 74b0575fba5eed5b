"""The failures that end a command with one message and no traceback."""


class BadInputError(Exception):
    """A file, an option or the configuration is wrong: exit status 2."""


class CommandError(Exception):
    """The input was fine but the job could not be done: exit status 1."""
