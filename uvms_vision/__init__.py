"""Eyes for an underwater vehicle with an arm."""

from pkgutil import extend_path

# In a checkout this folder would hide the `msg` and `srv` packages that colcon generates.
__path__ = extend_path(__path__, __name__)
