from collections.abc import Iterator

import associon
import pytest


@pytest.fixture
def db() -> Iterator[associon.Database]:
    with associon.open() as database:
        yield database


@pytest.fixture
def deps(db: associon.Database) -> associon.Database:
    db.insert("needs", [("shop", "http"), ("shop", "log"), ("http", "tls")])
    db.run("""rule direct: (needs, ?a, ?b) => (uses, ?a, ?b).
              rule onward: (uses, ?a, ?b) and (needs, ?b, ?c) => (uses, ?a, ?c).""")
    return db
