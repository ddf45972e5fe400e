from tests.runtime_layers import violations


def test_an_include_must_point_down(tmp_path):
    files = {"high/a.cpp": "low/b.hpp", "low/b.hpp": "high/a.hpp", "low/c.cpp": "beside/d.hpp"}
    for name, header in {**files, "new/e.cpp": "low/b.hpp"}.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(f'#include "{header}"\n')
    found = violations(tmp_path, ["high", "low | beside"])
    assert [line.partition(":")[0] for line in found] == ["low/b.hpp", "low/c.cpp", "new/e.cpp"]
