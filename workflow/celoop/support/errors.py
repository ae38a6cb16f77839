"""The error that users can act on."""


class InputError(ValueError):
    """Something a user gave is wrong. The message says what, where, and what to do.

    The command line and the workflow print it without a traceback.
    """
