import pytest

from sim.history import ReadOptions, read_history


@pytest.fixture
def read(tmp_path):
    """Saves text or bytes as a file, and reads it."""

    def run(content, **options):
        path = tmp_path / "sales.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_history(path, ReadOptions(**options))

    return run
