"""Reading text as if it were a reference file."""

import json

from arbwatch.ingest import Dialect
from arbwatch.ingest.reference.document import Document


def document(content, name="file.csv", **dialect):
    if isinstance(content, dict | list):
        content = json.dumps(content)
    data = content.encode() if isinstance(content, str) else content
    return Document(name, name, data, Dialect(**dialect))


def read(reader, content, name="file.csv", **dialect):
    return reader(document(content, name, **dialect))


def read_real(reader, path):
    return read(reader, path.read_bytes(), path.name)
