"""The errors that users can cause. Each message is one line and names the cause."""


class MicrobeatError(Exception):
    """The command line prints this without a traceback and exits with status 2."""


class InputError(MicrobeatError, ValueError):
    """Samples, a file or an argument cannot be used."""


class ProfileError(MicrobeatError, ValueError):
    """A profile is unknown or malformed, or cannot be met at this rate and channel count."""


class TargetError(MicrobeatError, RuntimeError):
    """A runtime or a board failed."""


class MissingRuntimeError(TargetError):
    """A runtime is not installed. The message says how to get it."""


class MissingPackageError(MicrobeatError, ModuleNotFoundError):
    """A light install lacks a package that this feature needs."""
