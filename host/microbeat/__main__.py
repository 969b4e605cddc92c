import sys

from microbeat.cli import main

sys.exit(main())
