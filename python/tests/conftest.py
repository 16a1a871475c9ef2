import os
import shutil
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def unet():
    """The absolute path of the command under test."""
    found = shutil.which(os.environ.get("UNET", ""))
    if found is None:
        pytest.fail("set UNET to the command, as in: UNET=target/debug/unet pytest", pytrace=False)
    return Path(found).resolve()
