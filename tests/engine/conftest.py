import pytest

pytest.register_assert_rewrite("tests.engine.trees", "tests.engine.writing")


@pytest.fixture(autouse=True, scope="package")
def private_code_cache(tmp_path_factory):
    """Ways of exploring one module share its code, without filling the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(params=["interpreter", "compiled"])
def engine(request):
    return request.param
