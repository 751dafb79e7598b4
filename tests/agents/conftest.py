import pytest
import torch  # noqa: F401  The guard acts only once torch is loaded.

from vcell_env.agents.threads import one_torch_thread


@pytest.fixture(autouse=True, scope="module")
def one_thread():
    with one_torch_thread():
        yield
