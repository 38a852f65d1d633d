import pytest

from tests.prepare.panel.batches import Batch
from tests.prepare.panel.running import build

SIZES = {"chr1": 300, "chr2": 300, "chr3": 300, "chrX": 150, "chrY": 30}


@pytest.fixture
def batch():
    """The same targets as `panel`'s, and new samples."""
    batch = Batch.design(1, SIZES, reads=800)
    batch.rng = batch.rng.spawn(1)[0]
    return batch


@pytest.fixture(scope="session")
def panel(tmp_path_factory):
    batch = Batch.design(1, SIZES, reads=800)
    return build(tmp_path_factory.mktemp("panel"), batch, batch.normals(20))
