"""What Windows does otherwise, acted out on any system."""

import errno
import io
import os
from types import SimpleNamespace

import pytest

from optinv.cli import streams
from optinv.cli.commands import example

WINDOWS = SimpleNamespace(platform="win32")


@pytest.mark.parametrize("is_console", [False, True])
def test_two_pipes_are_not_taken_for_one(monkeypatch, is_console):
    file = SimpleNamespace(fileno=lambda: 1, isatty=lambda: is_console)
    out, err = streams.Stream(file), streams.Stream(file)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fstat", lambda _: os.stat_result([0] * 10))
        assert out.is_same_as(err) == is_console


def test_a_reader_that_has_gone_is_no_failure(monkeypatch):
    class Closed(io.StringIO):
        def write(self, text):
            raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(streams, "sys", WINDOWS)
    stream = streams.Stream(Closed())
    stream.write("levels")
    assert stream.failure is None


def test_the_next_command_has_quotes_that_cmd_reads(optinv, monkeypatch):
    monkeypatch.setattr(example, "sys", WINDOWS)
    assert 'optinv optimize "my models' in optinv("example mesh5 --output", "my models").out
