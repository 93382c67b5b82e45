import numpy as np
import pytest

from problems.external.readers import make_reader


@pytest.fixture
def read(tmp_path):
    def read(content, **reader):
        (tmp_path / "out").write_bytes(content if isinstance(content, bytes) else content.encode())
        return np.asarray(make_reader({"file": "out", **reader}).value(tmp_path, "y")).tolist()

    return read
