import pytest
from promises.releases import RELEASES, check_out


@pytest.fixture(scope="session", params=RELEASES)
def release(request, tmp_path_factory):
    """A folder with the files of a released commit."""
    return check_out(request.param, tmp_path_factory.mktemp(request.param))
