import os

import pytest

from wasmtrail.cache_folder import cache_folder


@pytest.fixture(autouse=True, scope="package")
def private_code_cache(tmp_path_factory):
    """Ways of exploring one module share its code, without filling the user's cache."""
    private = tmp_path_factory.mktemp("cache")
    (private / "wasmtrail").mkdir(mode=0o700)
    for libraries in ("zig", "wasmtrail/toolchain"):  # Building these again would take minutes.
        if os.path.isdir(cache_folder(libraries)):
            (private / libraries).symlink_to(cache_folder(libraries))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(private))
        yield


@pytest.fixture(params=["interpreter", "compiled"])
def engine(request):
    return request.param
