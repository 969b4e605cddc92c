from tools.make_package import ROOT, package_json


def test_package_json_lists_todays_files():
    stored = (ROOT / "package.json").read_text("utf-8")
    assert stored == package_json(), "run: python tools/make_package.py"
