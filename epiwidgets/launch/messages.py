"""What the command line tells its user."""


class LaunchError(Exception):
    """A reason not to start, with its remedy. Shown as a sentence, without a traceback."""


def say(message: str) -> None:
    """Print at once, also into a pipe, and whatever the console's encoding lacks."""
    try:
        print(message, flush=True)
    except UnicodeEncodeError:
        print(message.encode("ascii", "backslashreplace").decode(), flush=True)
