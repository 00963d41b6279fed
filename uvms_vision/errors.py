"""The one exception that means "your input is wrong", as opposed to "our code is"."""


class InputError(ValueError):
    """A bad file, box, image or setting. Its message is one line that names the cause."""
