import errno
import sys
from types import SimpleNamespace

import pytest

from fastsim.base.lock import Held, lock


def test_a_lock_lasts_until_its_file_is_closed(tmp_path):
    with (tmp_path / "lock").open("ab") as second:
        with (tmp_path / "lock").open("ab") as first:
            assert lock(first)
            with pytest.raises(Held):
                lock(second)
        assert lock(second)


def test_on_windows(tmp_path, monkeypatch):
    answers = [None, errno.EACCES, errno.EINVAL]

    def locking(descriptor, mode, length):
        assert (mode, length) == ("without waiting", 1)
        if number := answers.pop(0):
            raise OSError(number, "")

    windows = SimpleNamespace(locking=locking, LK_NBLCK="without waiting")
    monkeypatch.setitem(sys.modules, "msvcrt", windows)
    monkeypatch.setattr("fastsim.base.lock.sys", SimpleNamespace(platform="win32"))
    with (tmp_path / "lock").open("ab") as file:
        assert lock(file)
        with pytest.raises(Held):
            lock(file)
        assert not lock(file)
