import pytest

from echelonlab.report.study import reproduce


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("study") / "new" / "folder"


@pytest.fixture(scope="session")
def study(folder):
    """The whole study, solved and written once for all tests here."""
    return reproduce(folder, seed=1)
