"""The benchmark's BlueSky peer does the work that it is timed for."""

import pytest

from bench import bluesky_peer


def test_bluesky_is_timed_with_detection_on():
    assert bluesky_peer.flight_seconds_per_second(aircraft=200, seconds=20) > 0


def test_a_time_with_no_conflict_found_is_refused():
    with pytest.raises(RuntimeError, match="detected conflicts"):
        bluesky_peer.flight_seconds_per_second(aircraft=1, seconds=2)
