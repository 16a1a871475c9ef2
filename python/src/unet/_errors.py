"""What the command would print as an error or as a warning."""


class Error(Exception):
    """Bad input, or a run that could not go on. A violated property is no error: see a result's `held`."""

    __module__ = "unet"

    def __init__(self, message: str, hint: str | None = None) -> None:
        super().__init__(message, hint)
        self.message = message
        self.hint = hint

    def __str__(self) -> str:
        return f"{self.message}\nhelp: {self.hint}" if self.hint else self.message


class UnetWarning(UserWarning):
    """Input that was taken, but may not mean what its author meant."""

    __module__ = "unet"
