"""The failure that every reader and source raises."""


class IngestError(Exception):
    """A file or a feed could not be read. The message names the cause and holds no secret."""
