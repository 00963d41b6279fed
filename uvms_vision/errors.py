"""The one exception that means "your input is wrong", as opposed to "our code is"."""


class InputError(ValueError):
    """A bad file, box, image or setting. Its message is one line that names the cause."""


def is_out_of_memory(error: BaseException) -> bool:
    """OpenCV, the loader of libraries and the starter of threads each have words of their own for it."""
    words = ("Insufficient memory", "bad_alloc", "failed to map segment", "can't start new thread")
    return isinstance(error, MemoryError) or any(each in str(error) for each in words)


def how_to_add(extra: str) -> str:
    """Not `pip install '.[extra]'`, which would replace the NumPy and OpenCV that ROS was built against."""
    return f"in a virtual environment, run 'python tools/add_extras.py {extra}' from the checkout"
