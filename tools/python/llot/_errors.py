"""One exception for each of the C library's status codes."""


class LlotError(Exception):
    """The base of every error that llot raises."""


class UsageError(LlotError, ValueError):
    """An unknown option, a value out of range, or a closed store."""


class InputError(LlotError, ValueError):
    """An input or a name is wrong."""


class StoreError(LlotError):
    """The store is damaged, foreign, too new or not far enough along."""


class FileError(LlotError, OSError):
    """The system refused a read or a write."""


class ResourceError(LlotError):
    """The work does not fit the memory or the disk."""


class BusyError(LlotError):
    """Another fit is writing to the store."""


class LlotWarning(UserWarning):
    """Something about the data or the result is doubtful."""


class ConvergenceWarning(LlotWarning):
    """A fit ended without reaching its tolerance. The store is usable."""


BY_STATUS: dict[int, type[LlotError]] = {
    1: UsageError,
    2: InputError,
    3: StoreError,
    4: FileError,
    5: ResourceError,
    6: BusyError,
}
