"""The package's own errors. Each message is one line that names the cause."""


class BultError(ValueError):
    """A file, a setting or an input that the package cannot use."""


class InputError(BultError):
    """One bad message or slot. `cause` is a short fixed label to count drops by."""

    def __init__(self, cause: str, detail: str) -> None:
        super().__init__(cause, detail)
        self.cause, self.detail = cause, detail

    def __str__(self) -> str:
        return f"{self.cause}: {self.detail}"
