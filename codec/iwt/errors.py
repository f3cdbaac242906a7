"""The errors that input can cause. Anything else that escapes the library is a bug."""


class IwtError(Exception):
    """Base of every error that input can cause."""

    filename: str | None = None
    """The file at fault, when there is one."""

    @property
    def cause(self) -> str:
        """The message without the file's name."""
        return super().__str__()

    def add(self, words: str) -> None:
        self.args = (f"{self.cause}; {words}",)

    def __str__(self) -> str:
        return self.cause if self.filename is None else f"{self.filename}: {self.cause}"


class OptionError(IwtError, ValueError):
    """An argument has a value that iwt does not know, or two arguments conflict."""


class UnsupportedError(IwtError):
    """The input is sound, but iwt cannot handle it as asked without loss."""


class ForeignFileError(UnsupportedError):
    """The input is not in a format that iwt knows."""


class NoImageError(ForeignFileError):
    """The file is in a format that can hold images, but it has none."""


class DamagedError(IwtError):
    """The input breaks the rules of its own format."""

    damage: tuple[str, ...] = ()
    """Each fault, where `verify` found them all."""
    repairable: bool | None = None
    """Whether `repair` can mend it, where `verify` or `repair` has found out."""


class TruncatedError(DamagedError):
    """The input ends too early."""


class LimitError(IwtError):
    """The input claims more than the limits allow."""


class VerificationError(IwtError):
    """What was written does not give the source back."""


class FileError(IwtError):
    """The operating system would not read or write a file."""
