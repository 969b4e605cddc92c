# A GitHub Actions workflow for a project that uses microbeat. Copy it to .github/workflows/, and
# list pytest and microbeat in your requirements.txt. microbeat is not on PyPI: give the path of a
# clone, or a git URL.
name: parity
on: [push, pull_request]

jobs:
  parity:
    runs-on: ubuntu-latest
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
          cache: pip
      - name: Keep the WebAssembly port and the Pico's firmware
        uses: actions/cache@v4
        with:
          path: |
            ~/.cache/microbeat
            ~/.cache/rp2040py
          key: microbeat-${{ hashFiles('requirements.txt') }}
      - run: pip install -r requirements.txt
      - run: pytest test_parity.py
      - run: microbeat verify --profile belt.toml --target bytecode --save mismatches
      - uses: actions/upload-artifact@v4
        if: failure()
        with:
          name: mismatches
          path: mismatches
