import gc
import signal
from collections import Counter

import pytest

# A shell starts a background job with Ctrl-C ignored, and the tests of Ctrl-C would inherit that.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)

SECONDS_A_FILE = 0.2  # enough for most of a file of light tests, and for only one of a file of searches
SPENT = pytest.StashKey[Counter]()


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="Run each file from its end, for a short time.")


def pytest_configure(config):
    config.stash[SPENT] = Counter()


def pytest_collection_modifyitems(config, items):
    """A file tends to open with its longest runs, and to end with its newest tests."""
    if config.getoption("quick"):
        items.reverse()


def pytest_collection_finish():
    """What is loaded by now stays for good, so the garbage collector need not go through it again."""
    gc.freeze()


def pytest_runtest_makereport(item, call):
    item.config.stash[SPENT][item.path] += call.duration


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    """`make quick` gives every file the same time, so there is no list of quick tests to keep up to date."""
    if item.config.getoption("quick") and item.config.stash[SPENT][item.path] > SECONDS_A_FILE:
        pytest.skip("Left to `make test`.")


@pytest.hookimpl(optionalhook=True, wrapper=True)
def pytest_xdist_auto_num_workers(config):
    """One more than the cores for the whole suite, in which many tests wait for a solver or a queue."""
    return (yield) + (not config.getoption("quick"))
