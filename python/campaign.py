"""Runs the Dask driver from a checkout, with no package installed. It is `python -m unet.campaign`."""

import runpy
from pathlib import Path

if __name__ == "__main__":
    runpy.run_path(str(Path(__file__).resolve().parent / "src/unet/campaign.py"), run_name="__main__")
