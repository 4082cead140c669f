import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def external_data():
    """The folder of third-party data sets, which the repository does not hold."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("POLYGEN_EXTERNAL_DATA", default))
    if not folder.is_dir():
        pytest.skip(f"no third-party data in {folder}; set POLYGEN_EXTERNAL_DATA")
    return folder
