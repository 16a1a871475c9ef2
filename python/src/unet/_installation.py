"""Where this copy of unet is."""

import sys

from unet import _native


def module_command(module: str) -> list[str]:
    """Starts a module in a fresh interpreter. With `-P`, no file of the working folder can take its place."""
    return [sys.executable, "-P", "-m", module]


def installation(protocol_files: list[str]) -> tuple[str, list[str], list[str]]:
    """The program and arguments that start the command, and the files whose hash names this build."""
    program, *arguments = module_command("unet")
    return program, arguments, [_native.__file__, *protocol_files]
