"""The failures that users are meant to see. Each interface translates them once."""


class PolygenError(Exception):
    """An expected failure, whose message says what to do next."""


class InputError(PolygenError):
    """A file, name or option is wrong. Nothing was written."""


class NotFoundError(InputError):
    """No such collection, plant or decision."""


class BusyError(PolygenError):
    """Another writer holds the collection."""


class DatabaseUnavailableError(PolygenError):
    """Neo4j cannot be reached or started."""
