"""The errors that input can cause. Anything else that escapes the library is a bug."""

from typing import Self


class IwtError(Exception):
    """Base of every error that input can cause."""

    filename: str | None = None
    """The file at fault, when there is one."""
    needs: str | None = None
    """The argument that would get past it, such as "format", where one is known."""

    @property
    def cause(self) -> str:
        """The message without the file's name."""
        return super().__str__()

    def add(self, words: str) -> None:
        self.args = (f"{self.cause}; {words}",)

    def about(self, filename: str | None) -> Self:
        """Names the file at fault, unless one is named already."""
        self.filename = self.filename or filename
        return self

    def needing(self, argument: str) -> Self:
        self.needs = argument
        return self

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

    limit: str | None = None
    """The field of `Limits` that it is over."""


class VerificationError(IwtError):
    """What was written does not give the source back."""


class FileError(IwtError):
    """The operating system would not read or write a file."""


def cause_of(error: OSError) -> str:
    cause = error.strerror or str(error)
    return cause[:1].lower() + cause[1:]


class blaming:
    """Whatever input can cause leaves the block as an IwtError that names a file: by default
    `path`.

    It is a class because a generator would cost several times as much, many times for each file.
    """

    def __init__(self, path: str | None) -> None:
        self._path = path

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if error is None:
            return
        if isinstance(error, IwtError):
            error.about(self._path)
        elif isinstance(error, OSError):
            raise FileError(cause_of(error)).about(self._path) from error
        elif isinstance(error, MemoryError):
            raise LimitError("there is not enough memory").about(self._path) from error
