"""Measurements of unet against other programs."""
