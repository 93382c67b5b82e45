"""Models that a release saved still predict what they did. Nothing in models/ is ever rewritten.

Each file's metadata holds queries, and what the release that wrote it gave for them. Release e02e5f1 wrote
those of format 1, and a4d33cc the others.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from surrogate import load_model, save_model

MODELS = sorted(Path(__file__).with_name("models").iterdir())


def assert_predicts_as_released(model):
    released = model.metadata_
    queries = pd.DataFrame(released["queries"])
    # Loading factorises ill-conditioned matrices again, so the last digits depend on the processor.
    assert_allclose(model.predict(queries), released["predictions"], rtol=1e-6, atol=1e-6)
    steepest = np.abs(released["gradients"]).max()
    assert_allclose(model.predict_gradient(queries), released["gradients"], rtol=1e-4, atol=1e-5 * steepest)
    if "stds" in released:
        assert_allclose(model.predict(queries, return_std=True)[1], released["stds"], rtol=1e-2, atol=1e-6)


@pytest.mark.parametrize("path", MODELS, ids=lambda path: path.stem)
def test_a_released_model_predicts_what_it_did_and_can_be_saved_again(path, tmp_path):
    """A focused model of format 1 holds only its table, so this also pins how it is refitted on loading."""
    model = load_model(path)
    assert type(model).__name__ == path.stem.partition("-")[0]
    assert_predicts_as_released(model)
    save_model(model, tmp_path / "again.json")
    assert_predicts_as_released(load_model(tmp_path / "again.json"))
