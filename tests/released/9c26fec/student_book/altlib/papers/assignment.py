"""The final project, for programs that import it from here. It lives in `altlib.course`."""

from altlib.course.assignment import assignment

__all__ = ["assignment"]
