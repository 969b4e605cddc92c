from tools.make_package import ROOT, package_json, routine_packages, sources_py


def test_package_json_lists_todays_files():
    stored = (ROOT / "package.json").read_text("utf-8")
    assert stored == package_json(), "run: python tools/make_package.py"


def test_each_routines_list_is_todays():
    for path, text in routine_packages().items():
        assert (ROOT / path).read_text("utf-8") == text, "run: python tools/make_package.py"


def test_the_table_of_sources_is_todays():
    stored = (ROOT / "device/ubeat/sources.py").read_text("utf-8")
    assert stored == sources_py(), "run: python tools/make_package.py"
