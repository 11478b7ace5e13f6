"""The category of the package's warnings."""


class SubrayWarning(UserWarning, RuntimeWarning):
    """On doubtful input, or on points that failed."""
