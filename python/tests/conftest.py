import os
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

# A shell's background job ignores Ctrl-C, which several tests press.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def unet():
    """The absolute path of the command under test."""
    found = shutil.which(os.environ.get("UNET", ""))
    if found is None:
        pytest.fail("set UNET to the command, as in: UNET=target/debug/unet pytest", pytrace=False)
    return Path(found).resolve()


@pytest.fixture(scope="session")
def command(unet):
    """Runs that command, for the tests in which `unet` is the package."""
    return lambda *words: subprocess.run([unet, *words], capture_output=True, text=True, check=False)
