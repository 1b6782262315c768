"""Why a backend could not be used."""


def words_of(error: BaseException, otherwise: str) -> str:
    """What a network error says, without its number."""
    return (error.strerror if isinstance(error, OSError) else None) or str(error) or otherwise


class Away(Exception):
    """The login node or its scheduler does not answer. Nothing is known, and tasks wait."""


class Refused(Exception):
    """Waiting will not help: someone must change a setting or a file."""


class Untrusted(Refused):
    """The host's key is unknown, changed or revoked."""
