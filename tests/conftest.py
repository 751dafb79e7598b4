import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def reference_data():
    """The folder of outside data, which is not part of this project."""
    if not os.environ.get("VCELL_REFERENCE_DATA"):
        pytest.skip("VCELL_REFERENCE_DATA does not name the folder of outside reference data")
    return Path(os.environ["VCELL_REFERENCE_DATA"]).resolve()
