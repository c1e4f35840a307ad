"""A call leaves the warnings and the plots of other threads alone."""

import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import pytest
from scipy import stats

import fastsim
from fastsim.reports import figures


def elsewhere(function, *arguments):
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(function, *arguments).result()


def point(law):
    return fastsim.Stockpoint("a", lead_time=1, target=0.9, distribution=law)


def test_only_scipy_s_warnings_are_ignored():
    class Doubting(type(stats.expon)):
        def _stats(self):
            warnings.warn("SciPy's", stacklevel=1)
            elsewhere(warnings.warn, "the user's")
            return super()._stats()

    with pytest.warns(UserWarning) as caught:
        point(Doubting(a=0)())
    assert {str(warning.message) for warning in caught} == {"the user's"}


def test_calls_that_overlap_leave_the_filters_as_they_were():
    both_inside, first_done = threading.Barrier(2, timeout=60), threading.Event()

    def call(first):
        class Waiting(type(stats.expon)):
            def mean(self):
                both_inside.wait()
                assert first or first_done.wait(60)
                return 1

        point(Waiting(a=0)())
        first_done.set()

    before = list(warnings.filters)
    with ThreadPoolExecutor(2) as threads:
        list(threads.map(call, [True, False]))
    assert warnings.filters == before


@pytest.mark.long
def test_a_report_neither_follows_nor_changes_the_user_s_style(stores, tmp_path, monkeypatch):
    result = fastsim.simulate(stores, "linear", replications=16, periods=99, seed=1)
    result.report(tmp_path / "plain.html")
    style = {"text.usetex": True, "font.size": 30, "figure.facecolor": "k", "svg.fonttype": "path"}
    seen, draw = [], figures.tradeoff

    def look_and_draw(*given):
        seen.append(elsewhere(lambda: {key: matplotlib.rcParams[key] for key in style}))
        return draw(*given)

    monkeypatch.setattr(figures, "tradeoff", look_and_draw)
    with matplotlib.rc_context(style):
        result.report(tmp_path / "styled.html")
        assert {key: matplotlib.rcParams[key] for key in style} == style
    assert (seen, type(matplotlib.rcParams)) == ([style], matplotlib.RcParams)
    assert (tmp_path / "styled.html").read_bytes() == (tmp_path / "plain.html").read_bytes()
