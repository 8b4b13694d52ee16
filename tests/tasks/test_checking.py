"""How Pandera is run."""

import os

import pytest

from tasks.checking import full_checks


@pytest.mark.parametrize("own", [{}, {"POLARS_ENGINE_AFFINITY": "streaming", "POLARS_FMT_MAX_ROWS": "5"}])
def test_checks_leave_the_environment_alone_since_other_sites_read_it_meanwhile(monkeypatch, own):
    for name, value in own.items():
        monkeypatch.setenv(name, value)
    touched = []
    with monkeypatch.context() as patch:
        patch.setattr(os, "putenv", lambda name, value: touched.append(name))
        patch.setattr(os, "unsetenv", touched.append)
        with full_checks():
            pass
    assert touched == []
