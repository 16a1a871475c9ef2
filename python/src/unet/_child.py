"""The child process that plays a `unet.Protocol`, from the file that its parent has just saved."""

import json
import pickle
import sys
from pathlib import Path

from unet.protocol import serve

if __name__ == "__main__":
    saved = Path(sys.argv[1])
    sys.path[:] = json.loads(saved.with_suffix(".path").read_text(encoding="utf-8"))
    sys.stdout = sys.stderr  # The protocol's module may print as it is imported.
    router, snet, policy, sealed = pickle.loads(saved.read_bytes())
    serve(router, snet, policy=policy, sealed=sealed)
