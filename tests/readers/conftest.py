import pytest

from groundstation.readers.options import ReadOptions
from groundstation.readers.reader import read_log


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("logs") / "log00"

    def read(content, **options):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_log(path, ReadOptions(**options))

    return read
