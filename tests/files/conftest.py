import pytest

from echelonlab.files.history import read_history


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, **options):
        (tmp_path / "sales.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_history(tmp_path / "sales.csv", **options)

    return write_and_read
